"""What a sample's model is for, and whether all that went into it is of that same sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from npcfcov.config.sample_settings import SampleSettings
from npcfcov.core.errors import SettingError
from npcfcov.core.model_protocol import CovarianceModel
from npcfcov.core.records import Record, compare_records, record_of
from npcfcov.core.records.record_comparison import CHECKS, OF_THE_SAMPLE
from npcfcov.core.results import Covariance
from npcfcov.io.hdf5_store import read_settings
from npcfcov.io.measurement_files import read_mocks
from npcfcov.sample.sample_rows import model_rows


def _named_by_noise_of(sample: SampleSettings) -> Record:
    path = sample.model.noise_of
    return record_of(read_settings(path, "measurement")) if path else Record()


def noise_of(sample: SampleSettings) -> Record:
    """What the model takes from the measurement that ``--noise-of`` names, if it names one."""
    record = _named_by_noise_of(sample)
    if sample.model.noise_of and not record.random_sets:
        raise SettingError(
            "model.noise_of", f"{sample.model.noise_of} was measured without randoms"
        )
    return record.only("random_sets", "random_density", "disconnected")


def _space(sample: SampleSettings) -> str | None:
    """The space that the settings alone show the model to be for."""
    if sample.model.rsd or (sample.catalogues and sample.catalogues.reader.get("redshift_space")):
        return "redshift"
    by_kaiser = sample.spectrum and sample.spectrum.given("cosmology", "bias", "growth_rate")
    return sample.spaces[0] if by_kaiser and len(sample.spaces) == 1 else None


def purpose(
    sample: SampleSettings, settings: Mapping[str, Any], mocks: Covariance | None
) -> Record:
    """The record of a model with these `settings`, with what only its sample and `mocks` know."""
    own = record_of(settings)
    measured = record_of(mocks.settings) if mocks else _named_by_noise_of(sample)
    known = measured.only("space", "method", "disconnected") | Record(space=_space(sample))
    if mocks:
        known |= measured.only("space")
        if not sample.model.window and measured.geometry:  # the paper's box stands for them
            own = replace(own, geometry=None, effective_galaxies=None)
            known |= measured.only("geometry", "galaxies", "effective_galaxies")
    return known | own


def check_inputs(sample: SampleSettings, model: CovarianceModel, mocks: Covariance | None) -> None:
    """Warn of a measurement or a stored window behind the `model` that is of another sample."""
    settings, subject = sample.model, "the model and a measurement behind it"
    if not (settings.noise_of or isinstance(settings.match_2pcf, list | str) or settings.window):
        return
    scale = {"volume": sample.box_volume} | settings.given("nbar", "volume")
    scale = scale if "nbar" in scale else {}  # else the mocks or the window have it
    record = purpose(sample, model.settings | scale, mocks)
    layout = mocks.layout if mocks else model_rows(sample, None)
    name = settings.window if isinstance(settings.window, str) else "the model"
    if path := settings.noise_of:
        checks = CHECKS.keys() - {"edge correction"}  # it may have been cut short, to save time
        measured = _named_by_noise_of(sample)
        compare_records(measured, record, layout, (path, name), subject=subject, checks=checks)
    if mocks and isinstance(settings.window, str):
        measured, names = record_of(mocks.settings), ("the set of mocks", name)
        subject_of_window = "the mocks and the window"
        compare_records(
            measured, record, layout, names, subject=subject_of_window, checks=OF_THE_SAMPLE
        )
    if isinstance(paths := settings.match_2pcf, list | str):
        left = set(OF_THE_SAMPLE)
        for one in read_mocks(paths, order=2, periodic=bool(sample.box)):
            found = compare_records(
                record_of(one.settings),
                record,
                layout,
                (one.name, name),
                subject=subject,
                checks=left,
            )
            if not (left := left - {*found.differing, *found.unchecked}):
                break
