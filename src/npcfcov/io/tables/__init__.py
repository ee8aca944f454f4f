"""Columns of numbers in any container: text, NumPy, FITS, HDF5 or bigfile."""
