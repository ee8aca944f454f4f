"""A sample's model: its density and volume, the noise of its randoms, and what it is for.

Each is what the settings say, or else what the mocks recorded when they were measured, or else
what follows from the sample's geometry.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from math import isclose

import numpy as np

from npcfcov.config.settings_base import Plain
from npcfcov.core.catalogue import Catalogue
from npcfcov.core.effective_volume import effective_from_density, effective_from_randoms
from npcfcov.core.errors import SettingError
from npcfcov.core.model_protocol import CovarianceModel
from npcfcov.core.records import Record
from npcfcov.core.results import Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.core.survey_window import SurveyWindow
from npcfcov.io.measurement_files import read_mocks
from npcfcov.model import GaussianModel
from npcfcov.model.corrected import BoxModel, SurveyModel
from npcfcov.model.measured_response import measure_response
from npcfcov.model.spectrum_matching import match_2pcf
from npcfcov.sample.sample_points import SamplePoints
from npcfcov.sample.survey_footprint import density_table

MeasurementsOf = Callable[[int], Iterable[Measurement]]  # reads a sample's, given the order

_log = logging.getLogger("npcfcov")


def density_and_volume(sample: SamplePoints, mocks: Record | None) -> Plain:
    """n̄ and V. A model alone that is given no density has no shot noise, and no n̄ here."""
    if sample.model.window:
        return {}  # the window holds both
    given = sample.model.given("nbar", "volume")
    if len(given) == 2:
        return given
    found = _implied(sample, mocks or Record()) | given
    if "volume" not in found or (mocks and "nbar" not in found):
        raise SettingError(
            "model",
            "the sample's files do not give its density and volume: set `model.nbar` and "
            "`model.volume`, or `model.density_table`",
        )
    return found


def _box_volume(mocks: Record) -> float | None:
    return mocks.geometry.volume if mocks.geometry and mocks.geometry.periodic else None


def _implied(sample: SamplePoints, mocks: Record) -> Plain:
    """Those of a box, or the effective ones of a survey (§5.4 of the paper)."""
    if (table := sample.model.density_table) and table.area:
        survey = table.given("area", "omega_m", "fkp_power")
        return effective_from_density(*density_table(table), **survey)._asdict()
    volume = sample.box_volume
    if (recorded := _box_volume(mocks)) and mocks.effective_galaxies:
        if volume and not isclose(volume, recorded, rel_tol=1e-6):
            cause = f"its volume is {volume:.6g}, but the mocks' is {recorded:.6g}"
            raise SettingError("box", cause)
        return {"nbar": mocks.effective_galaxies / recorded, "volume": recorded}
    if volume:
        return {"volume": volume}
    if sample.survey:
        return sample.footprint.effective()._asdict()
    galaxies = sample.model.galaxies or mocks.galaxies
    if galaxies and (sets := sample.random_catalogues):
        positions, weights = zip(
            *((one.positions, one.weights / one.weights.mean()) for one in sets), strict=True
        )
        randoms = Catalogue(np.concatenate(positions), np.concatenate(weights), name=sets[0].name)
        return effective_from_randoms(randoms, galaxies=galaxies)._asdict()
    return {}


def random_noise(measured: Record) -> Plain:
    """The model's settings for the random sets that were `measured` against."""
    if not measured.random_sets:
        return {}
    return {
        "random_sets": measured.random_sets,
        "random_density": measured.random_density,
        "shared_randoms": bool(measured.shared_randoms),
    }


def covariance_model(
    sample: SamplePoints,
    spectrum: Spectrum,
    measured: Record,
    window: SurveyWindow | None,
    measurements: MeasurementsOf,
    threads: int | None,
    progress: bool,
) -> CovarianceModel:
    """The sample's model for this `spectrum`, and for mocks or data that were so `measured`."""
    settings = sample.model
    if settings.match_2pcf:
        scaled, factor = match_2pcf(spectrum, measurements(2))
        _log.info(f"{spectrum.name} is scaled by {factor:.4f} to match the measured 2PCF")
        spectrum = scaled
    if isinstance(response := settings.response, str):
        response = measure_response(spectrum, measurements(3))
        _log.info(f"the 3PCF gives a response of R = {response:.3f}")
    given = settings.given(*settings.RANDOM_NOISE)
    noise = random_noise(measured) | given
    if "random_sets" not in noise and (unused := [key for key in given if given[key]]):
        cause = "no random sets are recorded: give `model.random_sets` too"
        raise SettingError(f"model.{unused[0]}", cause)
    physics = settings.given("damping", "shot_noise", "rsd", "terms")
    gaussian = GaussianModel(spectrum, **physics, **noise, threads=threads, progress=progress)
    if window:
        reach = window.lmax + 1
        return SurveyModel(
            gaussian,
            window,
            response=response,
            tree_bias=settings.tree_bias,
            edge_lmax=reach if measured.edge_lmax is None else min(measured.edge_lmax, reach),
            disconnected=measured.disconnected or sample.measure.disconnected or "means",
        )
    if not settings.finite_box and response is None:
        return gaussian
    volume = sample.box_volume or _box_volume(measured)
    if settings.finite_box and not volume:
        raise SettingError("model.finite_box", "it needs the `box`")
    finite = None if settings.finite_box is False else volume
    return BoxModel(gaussian, response=response, tree_bias=settings.tree_bias, box_volume=finite)


def lower_orders(
    sample: SamplePoints, own: MeasurementsOf | None, order: int
) -> Iterator[Measurement]:
    """The measurements that ``match_2pcf`` names, or else the sample's `own`."""
    if isinstance(paths := sample.model.match_2pcf, str | list):
        return read_mocks(paths, order=order, periodic=bool(sample.box))
    if own or sample.measurements:
        return iter((own or sample.read_measurements)(order))
    key = "model.match_2pcf" if order == 2 else "model.response"
    raise SettingError(key, "it needs measurements: name them in `model.match_2pcf`")
