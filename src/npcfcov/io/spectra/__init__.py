"""Power spectra in other programs' files."""

from npcfcov.io.spectra.spectrum_files import read_spectrum

__all__ = ["read_spectrum"]
