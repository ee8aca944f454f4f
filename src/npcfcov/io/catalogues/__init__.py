"""Catalogues of galaxies, halos and randoms, and tables of n(z)."""

from npcfcov.io.catalogues.catalogue_reader import read_catalogue

__all__ = ["read_catalogue"]
