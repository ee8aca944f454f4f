"""Which settings go together. One that would have no effect is refused, never ignored.

Each check yields (whether the sample is at fault, the setting to blame, the cause).
"""

import re
from collections.abc import Iterator
from math import isclose

from npcfcov.config.data_settings import data_checks
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.survey_section import survey_checks
from npcfcov.core.errors import SettingError

Checks = Iterator[tuple[object, str, str]]


def refuse_conflicts(sample: SampleSettings, *, window_alone: bool = False) -> None:
    """Raise a `SettingError` for the first fault."""
    if window_alone:
        return _refuse(_window(sample))
    for checks in (data_checks, _sources, _geometry, _spectrum, _randoms, _measure, _window):
        _refuse(checks(sample))
    for one, section in zip(sample.variants, ("model", "no_fit"), strict=False):
        for checks in (_model, _spectrum_of_model, _density, _corrections):
            _refuse(checks(one), section)


def _refuse(checks: Checks, section: str = "model") -> None:
    for at_fault, key, cause in checks:
        if at_fault:
            raise SettingError(re.sub("^model", section, key), cause)


def _counts_window(sample: SampleSettings) -> bool:
    return any(one.model.window is True for one in sample.variants)


def _sources(sample: SampleSettings) -> Checks:
    sources = [one for one in (sample.mocks, sample.catalogues, sample.measurements) if one]
    yield len(sources) > 1, "", "give only one of mocks, catalogues and measurements"
    if sources:
        yield sample.model.cross, "model.cross", "it is for a model alone, without mocks"
        return
    yield (
        not sample.spectrum or sample.power != "input",
        "",
        "give mocks, catalogues or measurements; or, for a model alone, a spectrum",
    )
    alone = "a model alone has no mocks, so no fit and no figures: leave it out"
    yield list(sample.figures) not in ([], ["standard"]), "figures", alone
    yield sample.stand_in, "stand_in", alone
    yield sample.title, "title", alone
    yield sample.no_fit is not None, "no_fit", "it goes beside a fit: put its settings in `model`"
    for name in sample.fit.changed():
        yield True, f"fit.{name}", alone


def _geometry(sample: SampleSettings) -> Checks:
    if sample.survey:
        yield from survey_checks(sample.survey)
    if mocks := sample.mocks:
        yield bool(sample.box) == bool(sample.survey), "", "generated mocks need box or survey"
        yield bool(mocks.mesh) == bool(mocks.cell), "mocks", "give either mesh or cell"
        yield (
            bool(mocks.nbar) != bool(sample.box),
            "mocks.nbar",
            "give it with a box, and only then",
        )
        return
    yield (
        sample.survey and (sample.box or sample.randoms or not _counts_window(sample)),
        "survey",
        "it is the footprint of generated mocks, or of a `model.window` that has no randoms",
    )
    yield (
        sample.box and sample.measurements and sample.measurements.periodic is False,
        "measurements.periodic",
        "a `box` is periodic",
    )
    displace = sample.catalogues and sample.catalogues.displace
    if len(sample.spaces) > 1 and sample.source:
        yield (
            not (sample.catalogues and sample.box) or displace is False,
            "spaces",
            "two spaces need catalogues in a box, to be displaced along z",
        )
    yield (
        displace and "redshift" not in sample.spaces,
        "catalogues.displace",
        "it needs redshift among the `spaces`",
    )


def _spectrum(sample: SampleSettings) -> Checks:
    if (spectrum := sample.spectrum) is None:
        yield sample.mocks, "spectrum", "generated mocks need a spectrum"

        return
    yield bool(spectrum.cosmology) == bool(spectrum.file), "spectrum", "give cosmology or file"
    yield (
        not sample.mocks and all(one.power == "measured" for one in sample.variants),
        "spectrum",
        "`model.power` is 'measured', so nothing would use it",
    )
    if spectrum.cosmology:
        for name in spectrum.changed(*spectrum.READER):
            yield True, f"spectrum.{name}", "it is for reading `spectrum.file`"
        yield spectrum.nonlinear and sample.mocks, "spectrum.nonlinear", "mocks need the linear one"
    else:
        yield spectrum.nonlinear, "spectrum.nonlinear", "it is for `spectrum.cosmology`"
        yield spectrum.redshift is not None, "spectrum.redshift", "it is for `spectrum.cosmology`"
    moves = "redshift" in sample.spaces
    yield spectrum.growth_rate and not moves, "spectrum.growth_rate", "add redshift to the `spaces`"
    no_rate = not spectrum.cosmology and spectrum.growth_rate is None
    yield sample.mocks and moves and no_rate, "spectrum", "give `spectrum.growth_rate`"


def _spectrum_of_model(sample: SampleSettings) -> Checks:
    if (spectrum := sample.spectrum) is None:
        yield sample.power == "input", "model.power", "it is 'input': give a `spectrum`"
        return
    moves = "redshift" in sample.spaces
    no_rate = not spectrum.cosmology and spectrum.growth_rate is None
    by_kaiser = sample.power == "input" and spectrum.given("cosmology", "bias", "growth_rate")
    if sample.model.rsd and by_kaiser:
        yield (
            no_rate,
            "spectrum.bias",
            "without `spectrum.growth_rate` it leaves P0 alone, and `model.rsd` needs P2 and P4",
        )
        yield not moves, "model.rsd", "add redshift to the `spaces`"


def _randoms(sample: SampleSettings) -> Checks:
    if (randoms := sample.randoms) is None:
        yield (
            sample.is_measured_here and not sample.box,
            "",
            "give the side of a periodic box, or the randoms of a survey",
        )
        return
    if randoms.files is None:
        yield not sample.mocks, "randoms", "they are drawn for generated mocks only: give files"
        yield randoms.reader is not None, "randoms.reader", "it is for `randoms.files`"
    else:
        yield randoms.density, "randoms.density", "it is for drawn randoms, not for files"
    if not sample.is_measured_here:
        yield randoms.sets, "randoms.sets", "nothing is measured here: use `model.random_sets`"
        model = sample.model
        known = sample.box or model.density_table or model.window or (model.nbar and model.volume)
        is_used = _counts_window(sample) or (sample.source and not known)
        yield not is_used, "randoms", "nothing would use them; `model.window` would"
    elif sample.measure.method == "pooled":
        yield randoms.files and randoms.sets, "randoms.sets", "pooled randoms are not split"


def _measure(sample: SampleSettings) -> Checks:
    measure = sample.measure
    yield (
        measure.lmax is not None and measure.multiplets,
        "measure.lmax",
        "give it or `measure.multiplets`, not both",
    )
    if not sample.is_measured_here:
        # Three of these only say what the model's rows are by default.
        used = {"order"} if sample.model.order is None else set()
        if sample.model.lmax is None and sample.model.multiplets is None:
            used |= {"multiplets", "parity"}
        if sample.model.window and not sample.source:
            used.add("disconnected")  # it says how the data will be measured
        for name in measure.changed():
            cause = "nothing is measured here; the rows to compare are those of `model`"
            yield name not in used, f"measure.{name}", cause
        return
    yield (
        measure.volume_term not in (None, "fourier") and sample.randoms,
        "measure.volume_term",
        "it is for a periodic box without randoms",
    )
    yield measure.disconnected and measure.order < 4, "measure.disconnected", "it is for the 4PCF"
    yield measure.regions and measure.order < 4, "measure.regions", "they are for N = 4 and above"
    yield (
        measure.disconnected == "counts" and measure.encore_disconnected,
        "measure.encore_disconnected",
        "encore takes the product of means: leave it or `measure.disconnected` out",
    )
    if sample.box:
        yield measure.method == "pooled", "measure.method", "'pooled' is for a survey"
        for name in measure.changed("edge_lmax", "disconnected", "encore_disconnected"):
            yield getattr(measure, name) is not False, f"measure.{name}", "it is for a survey"
    else:
        yield measure.k_max, "measure.k_max", "it is for a periodic box"


def _model(sample: SampleSettings) -> Checks:
    model = sample.model
    yield (
        model.lmax is not None and model.multiplets,
        "model.lmax",
        "give it or `model.multiplets`, not both",
    )
    if sample.is_measured_here:
        yield sample.order > sample.measure.order, "model.order", "it is above `measure.order`"
    if model.noise_of:
        for name in model.changed("random_sets", "random_density"):
            yield True, f"model.{name}", "`model.noise_of` gives it: leave it out"
    elif model.random_sets == 0 or (model.random_sets is None and not sample.source):
        for name in ("random_density", "shared_randoms"):
            yield getattr(model, name), f"model.{name}", "it needs `model.random_sets`"


def _window(sample: SampleSettings) -> Checks:
    model, table = sample.model, sample.model.density_table
    if _counts_window(sample):
        yield (
            not (sample.randoms or sample.survey),
            "model.window",
            "it needs `randoms` or the footprint `survey`",
        )
        yield (
            not (model.galaxies or sample.source or sample.survey),
            "model.galaxies",
            "a window needs the number of galaxies, or their `catalogues`",
        )
        yield table and model.local_density, "model.local_density", "`model.density_table` gives it"
    else:
        for name in model.changed("galaxies", "local_density"):
            yield True, f"model.{name}", "it is for a window that is counted from `randoms`"
        yield table and model.window, "model.density_table", "the stored window has its density"
    if table and model.window:
        for name in table.given("area", "fkp_power"):
            yield True, f"model.density_table.{name}", "the window has its own"
    elif table:
        yield table.area is None, "model.density_table", "give its area"


def _density(sample: SampleSettings) -> Checks:
    model, volume = sample.model, sample.box_volume
    if model.window:
        for name in model.changed("nbar", "volume", "finite_box"):
            yield getattr(model, name), f"model.{name}", "the survey's window takes its place"
        return
    yield (
        model.density_table and model.nbar and model.volume,
        "model.density_table",
        "`model.nbar` and `model.volume` leave nothing for it to give",
    )
    if volume and not sample.is_measured_here:
        yield (
            not isclose(volume, model.volume or volume, rel_tol=0.01) or model.density_table,
            "box",
            "nothing is measured here, and the model is given another volume",
        )
    if sample.source:
        return
    yield (
        not (model.volume or volume or model.density_table),
        "model.volume",
        "a model needs it, or a `box`, or a survey's window from its `randoms`",
    )
    if not (model.nbar or model.density_table):
        cause = "without `model.nbar` there is no shot noise"
        yield model.shot_noise != "exact", "model.shot_noise", cause
        yield model.random_sets, "model.random_sets", cause
        yield model.noise_of, "model.noise_of", cause


def _corrections(sample: SampleSettings) -> Checks:
    model = sample.model
    if model.tree_bias:
        yield model.response is None, "model.tree_bias", "it needs `model.response`; 1.65 suits it"
        yield sample.order not in (3, 4), "model.tree_bias", "it is for the 3PCF and the 4PCF"
    yield (
        model.finite_box and not (sample.box or sample.measurements),
        "model.finite_box",
        "it needs the `box`",
    )
    if not sample.source:
        cause = "it needs measurements: name them in `model.match_2pcf`"
        yield model.match_2pcf is True, "model.match_2pcf", cause
        yield model.response == "measured" and not model.match_2pcf, "model.response", cause
    elif sample.is_measured_here and model.match_2pcf in (None, True, False):
        cause = "it needs the 3PCF: raise `measure.order`"
        yield model.response == "measured" and sample.measure.order < 3, "model.response", cause
