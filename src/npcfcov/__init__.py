"""Covariances of galaxy N-point correlation functions."""
