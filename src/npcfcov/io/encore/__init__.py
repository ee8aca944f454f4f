"""The text files of *encore*."""

from npcfcov.io.encore.encore_files import read_encore, write_encore

__all__ = ["read_encore", "write_encore"]
