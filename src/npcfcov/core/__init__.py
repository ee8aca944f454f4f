"""The types that every part shares: rows, spectra, catalogues, results and errors."""
