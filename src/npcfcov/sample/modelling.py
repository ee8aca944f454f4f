"""A sample's model: its rows, its density and volume, and the noise of its randoms.

Each is what the settings say, or else what the mocks recorded when they were measured, or else
what follows from the sample's geometry.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import isclose, prod
from typing import TYPE_CHECKING, Any

from npcfcov.core.errors import SettingError
from npcfcov.sample.sections import Settings, pick, without
from npcfcov.sample.windows import density_table

if TYPE_CHECKING:
    from npcfcov.core.layout import Layout
    from npcfcov.core.model_protocol import CovarianceModel
    from npcfcov.core.results import Covariance, Measurement
    from npcfcov.core.spectrum import Spectrum
    from npcfcov.core.survey_window import SurveyWindow
    from npcfcov.sample.description import Sample

RESPONSE = 1.5  # R of the model with no fit; docs/survey.md says how it was chosen

MeasurementsOf = Callable[[int], "Iterable[Measurement]"]  # reads a sample's, given the order

_log = logging.getLogger("npcfcov")


def rows(sample: "Sample", measured: "Layout | None") -> "Layout":
    """The model's rows: by default the multiplets that `measure` names, or the lowest there are."""
    wanted, measure = replace(sample.model, order=sample.order), sample.measure
    if wanted.lmax is None and wanted.multiplets is None:
        if measure.multiplets and sample.order == measure.order:
            parity = wanted.parity if wanted.parity not in (None, "all") else measure.parity
            wanted = replace(wanted, multiplets=measure.multiplets, parity=parity)
        elif "odd" in (measure.parity, wanted.parity):
            wanted = replace(wanted, lmax=1, parity="odd")
    if measured and wanted.bin_tuples is None:
        wanted = replace(wanted, bin_tuples=list(map(list, measured.bins)))
    edges = sample.edges or (measured and measured.edges)
    assert edges
    return wanted.layout(edges)


def box_volume(sample: "Sample") -> float | None:
    """The volume of the sample's periodic box, if it has one."""
    if sample.box is None:
        return None
    sides = [sample.box] if isinstance(sample.box, int | float) else sample.box
    return float(prod(sides) if len(sides) == 3 else sides[0] ** 3)


def density_and_volume(sample: "Sample", mocks: "Covariance | None") -> Settings:
    """n̄ and V. A model alone that is given no density has no shot noise, and no n̄ here."""
    if sample.model.window:
        return {}  # the window holds both
    given = sample.model.given("nbar", "volume")
    if len(given) == 2:
        return given
    found = _implied(sample, mocks.settings if mocks else {}) | given
    if "volume" not in found or (mocks and "nbar" not in found):
        raise SettingError(
            "model",
            "the sample's files do not give its density and volume: set `model.nbar` and "
            "`model.volume`, or `model.density_table`",
        )
    return found


def _implied(sample: "Sample", recorded: Settings) -> Settings:
    """Those of a box, or the effective ones of a survey (§5.4 of the paper)."""
    from npcfcov.core import effective_volume as effective

    if "area" in (table := sample.model.density_table or {}):
        survey = pick(table, "area", "omega_m", "fkp_power")
        return effective.effective_from_density(*density_table(table), **survey)._asdict()
    volume = box_volume(sample)
    if "volume" in recorded:
        if volume and not isclose(volume, recorded["volume"], rel_tol=1e-6):
            cause = f"its volume is {volume:.6g}, but the mocks' is {recorded['volume']:.6g}"
            raise SettingError("box", cause)
        return pick(recorded, "nbar", "volume")
    if volume:
        return {"volume": volume}
    if sample.survey:
        return sample.footprint.effective()._asdict()
    galaxies = sample.model.galaxies or recorded.get("points")
    if galaxies and (sets := sample.random_catalogues):
        import numpy as np

        from npcfcov.core.catalogue import Catalogue

        positions, weights = zip(*((one.positions, one.weights) for one in sets), strict=True)
        randoms = Catalogue(np.concatenate(positions), np.concatenate(weights), name=sets[0].name)
        return effective.effective_from_randoms(randoms, galaxies=galaxies)._asdict()
    return {}


def recorded_random_noise(recorded: Settings) -> Settings:
    """The model's settings for the random sets that mocks were measured against."""
    if not {"random_sets", "random_points", "points"} <= recorded.keys():
        return {}
    return {
        "random_sets": recorded["random_sets"],
        "random_density": recorded["random_points"] / recorded["points"],
        "shared_randoms": "randoms" in recorded,  # only what all the mocks agree on is kept
    }


def no_fit_changes(sample: "Sample") -> Settings:
    """What turns the sample's own model into the one that needs no fit."""
    changes: Settings = {"damping": None, "shot_noise": "exact", "response": RESPONSE}
    if sample.model.random_sets == 0:
        changes["random_sets"] = None
    if not sample.box:
        changes |= {"window": sample.model.window or True, "nbar": None, "volume": None}
    return changes | without(sample.no_fit or {}, *sample.model.KEYS)


def covariance_model(
    sample: "Sample",
    spectrum: "Spectrum",
    mocks: "Covariance | None",
    window: "SurveyWindow | None",
    measurements: MeasurementsOf | None,
    **options: Any,
) -> "CovarianceModel":
    """The sample's model for this `spectrum`."""
    from npcfcov.model import GaussianModel

    settings, recorded = sample.model, mocks.settings if mocks else {}
    if settings.match_2pcf:
        from npcfcov.model.spectrum_matching import match_2pcf

        scaled, factor = match_2pcf(spectrum, _lower_orders(sample, 2, measurements))
        _log.info(f"{spectrum.name} is scaled by {factor:.4f} to match the measured 2PCF")
        spectrum = scaled
    response = settings.response
    if isinstance(response, str):
        response = _measured_response(spectrum, _lower_orders(sample, 3, measurements))
    physics = settings.given("damping", "shot_noise", "rsd", "terms")
    noise = _random_noise(sample, recorded)
    gaussian = GaussianModel(spectrum, **physics, **noise, **options)
    if not (settings.window or settings.finite_box or response is not None):
        return gaussian
    from npcfcov.model.corrected import BoxModel, SurveyModel

    if settings.window:
        window = window or sample.survey_window(**options)
        reach = min(recorded.get("edge_lmax") or window.lmax + 1, window.lmax + 1)
        product = recorded.get("disconnected") or sample.measure.disconnected or "means"
        return SurveyModel(
            gaussian, window, response=response, edge_lmax=reach, disconnected=product
        )
    volume = box_volume(sample) or (recorded.get("volume") if recorded.get("box") else None)
    if settings.finite_box and not volume:
        raise SettingError("model.finite_box", "it needs the `box`")
    finite = None if settings.finite_box is False else volume
    return BoxModel(gaussian, response=response, box_volume=finite)


def _random_noise(sample: "Sample", recorded: Settings) -> Settings:
    given = sample.model.given(*sample.model.RANDOM_NOISE)
    noise = recorded_random_noise(recorded) | given
    if "random_sets" not in noise and (unused := [key for key in given if given[key]]):
        cause = "no random sets are recorded: give `model.random_sets` too"
        raise SettingError(f"model.{unused[0]}", cause)
    return noise


def _lower_orders(
    sample: "Sample", order: int, own: MeasurementsOf | None
) -> "Iterable[Measurement]":
    """The measurements that ``match_2pcf`` names, or else the sample's `own`."""
    from npcfcov.io.measurement_files import read_mocks

    if isinstance(paths := sample.model.match_2pcf, str | list):
        return read_mocks(paths, order=order, periodic=bool(sample.box))
    if own or sample.measurements:
        return (own or sample.read_measurements)(order)
    key = "model.match_2pcf" if order == 2 else "model.response"
    raise SettingError(key, "it needs measurements: name them in `model.match_2pcf`")


def _measured_response(spectrum: "Spectrum", measurements: "Iterable[Measurement]") -> float:
    from npcfcov.model.measured_response import measure_response

    response = measure_response(spectrum, measurements)
    _log.info(f"the 3PCF gives a response of R = {response:.3f}")
    return response
