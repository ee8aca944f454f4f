"""The part of a sample's settings that each stage depends on, so that no other change reruns it."""

from dataclasses import replace

from npcfcov.config.sample_sections import FitOptions, ModelOptions
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.settings_base import Plain, pick, without


def for_comparing(sample: SampleSettings) -> SampleSettings:
    """The sample without what only its figures show, and with its first catalogue alone."""
    if (catalogues := sample.catalogues) and not catalogues.joined:
        catalogues = replace(catalogues, files=catalogues.files[:1])
    return replace(sample, title=None, stand_in=None, figures=(), catalogues=catalogues, data=None)


def for_measuring(sample: SampleSettings) -> SampleSettings:
    """The sample with those settings alone that the measurement of one mock depends on."""
    return replace(
        for_comparing(sample),
        mocks=sample.mocks and replace(sample.mocks, count=None),
        spectrum=sample.spectrum if sample.mocks else None,
        measure=replace(sample.measure, batch=1, threads=1),
        model=ModelOptions(power="measured" if needs_survey_spectra(sample) else None),
        no_fit=None,
        fit=FitOptions(),
    )


def needs_survey_spectra(sample: SampleSettings) -> bool:
    """Whether each mock's spectrum must be measured apart. A box's comes with its ζ."""
    return not sample.box and any(one.power == "measured" for one in sample.variants)


def for_window(sample: SampleSettings) -> SampleSettings:
    """The sample with those settings alone that its `survey_window` depends on."""
    kept = sample.model.given(*sample.model.KEYS, "galaxies", "local_density", "density_table")
    return replace(
        for_measuring(sample),
        mocks=sample.mocks if sample.box else None,  # they give a box's drawn randoms a density
        spectrum=None,
        model=ModelOptions(**kept, window=True),
        fit=FitOptions(multiplets=sample.fit.multiplets),
    )


def recipe(sample: SampleSettings) -> Plain:
    """The record of those settings that each measurement and each model carries."""
    settings = sample.settings
    kept = pick(settings, "edges", "box", "survey", "randoms")
    kept["measure"] = without(settings["measure"], "batch", "threads")
    if sample.mocks:
        kept |= {"seed": sample.seed, "mocks": without(settings["mocks"], "count")}
        kept["spectrum"] = without(settings["spectrum"], "file")
    elif sample.catalogues:
        kept |= {"reader": sample.catalogues.reader, "displace": sample.is_displaced}
    return kept
