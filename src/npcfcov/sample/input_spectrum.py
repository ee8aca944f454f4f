"""A sample's input spectrum, from a cosmology or a table."""

from npcfcov.config.sample_sections import (
    SpectrumSource,
)
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.core import cosmology
from npcfcov.core.errors import SettingError
from npcfcov.core.spectrum import Spectrum
from npcfcov.io.spectra import read_spectrum


def base_spectrum(source: SpectrumSource) -> Spectrum:
    """CAMB's matter spectrum or the user's table, before any bias."""
    if source.file is not None:
        return read_spectrum(source.file, **source.given(*source.READER))
    assert source.cosmology and source.redshift is not None
    solve = cosmology.nonlinear_spectrum if source.nonlinear else cosmology.linear_spectrum
    return solve(cosmology.Cosmology(**source.cosmology.given()), source.redshift)


def growth_rate(source: SpectrumSource) -> float:
    """The growth rate f: as given, or from the cosmology, or else zero."""
    if source.growth_rate is None and source.cosmology:
        return cosmology.growth_rate(source.cosmology.omega_m, source.redshift or 0)
    return source.growth_rate or 0.0


def input_spectrum(sample: SampleSettings, base: Spectrum | None, space: str) -> Spectrum:
    """The galaxies' spectrum. A table with neither a bias nor a growth rate is that already."""
    source = sample.spectrum
    if source is None:
        raise SettingError("spectrum", "the sample has no input spectrum")
    base = base or base_spectrum(source)
    if not source.given("cosmology", "bias", "growth_rate"):
        return base
    rate = growth_rate(source) if space == "redshift" else 0.0
    if base.power[1:].any() and (rate or sample.model.rsd):
        raise SettingError(
            "spectrum.growth_rate" if rate else "spectrum.bias",
            f"{source.file} has a P2 or P4 of its own, which Kaiser's formula would replace: "
            "leave this out, or give a table of the matter's P0",
        )
    return base.monopole.kaiser(**source.given("bias"), growth_rate=rate)
