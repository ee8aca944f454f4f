"""The linear spectrum: from a cosmology, from the user's table, or from a sample with the same."""

from pathlib import Path

from job import logged, stamp_of

from npcfcov.runtime.atomic_files import write_text

with logged(snakemake):
    if twin := snakemake.input.twin:
        write_text(snakemake.output[0], Path(twin[0]).read_text(encoding="utf-8"))
    else:  # these imports take longer than that copy
        from npcfcov.config.sample_sections import SpectrumSource
        from npcfcov.io.spectra.spectrum_files import write_spectrum
        from npcfcov.sample.input_spectrum import base_spectrum

        source = stamp_of(snakemake)["spectrum"]
        write_spectrum(snakemake.output[0], base_spectrum(SpectrumSource.restore(source)), source)
