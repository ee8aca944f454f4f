"""A sample's ``data``: the observations to test for a signal, and how the tests are planned."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from npcfcov.config.sample_sections import (
    Catalogues,
    Data,
    Measurements,
)
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.core.errors import SettingError

AnySample = TypeVar("AnySample", bound=SampleSettings)


def as_source(sample: AnySample) -> AnySample:
    """The sample with its data in the place of its mocks."""
    data = sample.data
    assert data
    blank = replace(sample, mocks=None, catalogues=None, measurements=None)
    if data.measurement:
        return replace(blank, measurements=Measurements(folder=[data.measurement]))
    files = catalogue_parts(data)
    parts = Catalogues(files=files, joined=len(files) > 1 or None, reader=data.reader or {})
    return replace(blank, catalogues=parts)


def with_data_as_source(sample: SampleSettings) -> SampleSettings:
    """A sample that has data and no mocks takes its spectrum, 2PCF and weights from the data."""
    if sample.data and bool(sample.data.measurement) == bool(sample.data.catalogue):
        raise SettingError("data", "give either measurement or catalogue")
    return as_source(sample) if sample.data and not sample.source else sample


def has_only_data(sample: SampleSettings) -> bool:
    """Whether the sample's one catalogue or measurement is its data, so that it has no mocks."""
    if not (data := sample.data):
        return False
    if sample.catalogues:
        return sample.catalogues.files == catalogue_parts(data)
    files = sample.measurements and sample.measurements.folder
    return isinstance(files, list) and files[0] == data.measurement


def has_mocks(sample: SampleSettings) -> bool:
    """Whether there are mocks to rank the data among."""
    return bool(sample.data and sample.data.mocks) or not has_only_data(sample)


def catalogue_parts(data: Data) -> list[str]:
    """The files that hold the galaxies: one, or one for each part of the survey."""
    return [data.catalogue] if isinstance(data.catalogue, str) else list(data.catalogue or ())


def data_checks(sample: SampleSettings) -> Iterator[tuple[object, str, str]]:
    """As the checks of `setting_conflicts`."""
    if not (data := sample.data):
        return
    for key in ("reader", "jobs", "patches"):
        yield data.measurement and key in data.given(), f"data.{key}", "it needs `data.catalogue`"
    yield data.jobs and not sample.randoms, "data.jobs", "a box without `randoms` is measured whole"
    yield data.gap is not None and not data.patches, "data.gap", "it needs `data.patches`"
    yield data.patches and sample.box, "data.patches", "a periodic box has no sky to cut"
    yield (
        data.catalogue and not sample.is_measured_here,
        "data.catalogue",
        "it must be measured as the mocks were: give `data.measurement`, or move the mocks' "
        "folder to `data.mocks`",
    )
    yield data.compression and not data.modes, "data.compression", "it needs `data.modes`"
    yield data.compression == "signal" and not data.template, "data.template", "`signal` needs it"
    if has_only_data(sample):
        cause = "the sample has data but no mocks of its own: leave it out"
        yield data.covariance == "fitted", "data.covariance", cause
        yield list(sample.figures) not in ([], ["standard"]), "figures", cause
        yield sample.stand_in, "stand_in", f"{cause}, or use `data.stand_in`"
        yield sample.no_fit is not None, "no_fit", "put its settings in `model`"
        yield len(sample.spaces) > 1, "spaces", "data are in one space"
        for name in sample.fit.changed():
            yield True, f"fit.{name}", cause


def planned_tests(samples: Mapping[str, SampleSettings]) -> dict[str, list[str]]:
    """By the name of each test, the samples that are its patches. The first holds its settings."""
    data = {name: sample.data for name, sample in samples.items() if sample.data}
    joined = {other for one in data.values() for other in one.together_with or ()}
    tests: dict[str, list[str]] = {}
    for name, own in data.items():
        place, members = f"samples.{name}.data", [name, *(own.together_with or ())]
        if name in joined:
            for key in own.given(*Data.OF_THE_TEST):
                cause = "the sample is a patch of another's test, whose settings hold"
                raise SettingError(f"{place}.{key}", cause)
            continue
        for other in (one for one in members if one not in data):
            raise SettingError(f"{place}.together_with", f"{other!r} is not a sample with data")
        with_mocks = sum(has_mocks(samples[one]) for one in members)
        if 1 < with_mocks < len(members):
            raise SettingError(f"{place}.together_with", "give mocks to every patch, or to one")
        if own.modes and not with_mocks:
            raise SettingError(f"{place}.modes", "T² needs mocks")
        if (label := own.name or name) in tests:
            raise SettingError(f"{place}.name", f"another test is called {label!r}")
        tests[label] = members
    for name in (name for name in data if data[name].patches and f"{name}_patches" in tests):
        raise SettingError(f"samples.{name}.data.patches", f"a test is called '{name}_patches'")
    return tests
