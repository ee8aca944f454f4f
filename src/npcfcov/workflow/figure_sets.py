"""Which figures there are, and which comparisons of a model with mocks each one needs."""

from dataclasses import dataclass, field, replace
from typing import Any

from npcfcov.config.data_settings import has_only_data
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.settings_base import Plain, pick, without
from npcfcov.core.errors import SettingError

_EVEN_TO_2 = ["000", "011", "022", "101", "110", "112", "121", "202", "211", "220", "222"]
_WITH_A_ZERO = ["000", *(f for n in "1234" for f in (f"0{n}{n}", f"{n}0{n}", f"{n}{n}0"))]
_QUADRUPOLES = {"order": 4, "multiplets": ["022", "202", "220", "222"]}
_PAIRED = {"order": 4, "multiplets": ["000", "011", "101", "110"], "estimator": "full"}

# Each comparison is the sample's own `model` settings with these changes.
COMPARISONS: dict[str, Plain] = {
    "main": {},
    "joint": {"order": 4, "multiplets": ["000", "101"]},
    "many": {
        "order": 4,
        "multiplets": _EVEN_TO_2,
        "fit": {"multiplets": _WITH_A_ZERO, "joint": False},
    },
    "odd": {"order": 4, "multiplets": ["111", "122", "212", "221"]},
    "monopole_only": _QUADRUPOLES | {"rsd": False},
    "rsd": _QUADRUPOLES | {"rsd": True},
    "connected_only": _PAIRED | {"terms": "connected"},
    "full": _PAIRED | {"terms": "full"},
    "three_point": {"order": 3, "multiplets": ["00", "11", "22"], "terms": "connected"},
    "five_point": {
        "order": 5,
        "multiplets": ["00000", "11000", "11011", "11101", "11211"],
        "terms": "connected",
    },
    "steps": {},  # on the rows that `no_fit` names
}

# The kinds of model that are not fitted: the sample's own, its `no_fit` model, and the steps
# towards that, which are the `no_fit` model with these changes.
KINDS: dict[str, Plain] = {
    "model": {},
    "box": {"window": None, "response": None, "tree_bias": None},
    "window": {"response": None, "tree_bias": None},
    "no_fit": {},
}


@dataclass(frozen=True)
class Figure:
    """A file name, the function of `npcfcov.plots.figures` that draws it, and what it shows.

    Each of the `models` is "comparison/kind", and gets its name from its own settings. The mocks
    are those of the last. `space` is None for the sample's last space.
    """

    name: str
    draw: str
    space: str | None
    caption: str
    models: tuple[str, ...] = ("main/model",)
    options: dict[str, Any] = field(default_factory=dict)


_MATRICES = (
    "The model's correlation matrix, with the Gaussian 4PCF beside it; that of the mocks, with "
    "their mean full 4PCF; and the diagonals of both covariances."
)
_TEST = "The half-inverse test, with its statistics beside those of pure Wishart noise."
_EIGENVALUES = f"{_TEST} On the right, the eigenvalues."
_LIKELIHOOD = "The KL likelihood of the density and the volume, and its contours near the optimum."
_WHOLE = "Correlation matrices, diagonals and half-inverse test"
_FIT = "main/model", "main/fitted"
_JOINT = ("joint/model",)
_WITH_NO_FIT = "matrices", "half_inverse_and_eigenvalues", "joint_half_inverse"
_FIRST, _CROSS, _TESTED = {"block": "first"}, {"block": ("000", "101")}, {"half_inverse": True}

FIGURE_SETS: dict[str, list[Figure]] = {
    "standard": [
        Figure("{}_covariance", "matrices", "each", _MATRICES, _FIT, _FIRST),
        Figure("{}_half_inverse", "half_inverse_and_eigenvalues", "each", _EIGENVALUES, _FIT),
        Figure("{}_likelihood", "likelihood", "each", _LIKELIHOOD, _FIT),
    ],
    "lognormal": [
        Figure("fig05_{}_real", "matrices", "real", _MATRICES, options=_FIRST),
        Figure("fig06_{}_half_inverse", "half_inverse_and_eigenvalues", "real", _EIGENVALUES),
        Figure(
            "fig07_{}_redshift",
            "matrices",
            "redshift",
            f"{_MATRICES} {_TEST}",
            options=_FIRST | _TESTED,
        ),
    ],
    "quijote": [
        Figure("fig08_{}_real", "matrices", "real", _MATRICES, _JOINT, _FIRST),
        Figure(
            "fig09_{}_cross",
            "matrices",
            "real",
            f"The 000 × 101 block. {_MATRICES}",
            _JOINT,
            _CROSS,
        ),
        Figure(
            "fig10_{}_half_inverse",
            "joint_half_inverse",
            "real",
            f"{_TEST} For 000, and with 101.",
            _JOINT,
        ),
        Figure(
            "fig11_{}_redshift",
            "matrices",
            "redshift",
            f"The 000 × 101 block. {_MATRICES} {_TEST}",
            _JOINT,
            _CROSS | _TESTED,
        ),
    ],
    "patchy": [
        Figure("fig12_{}_likelihood", "likelihood", None, _LIKELIHOOD, _FIT),
        Figure("fig13_{}_covariance", "matrices", None, _MATRICES, _FIT, _FIRST),
        Figure("fig14_{}_half_inverse", "half_inverse_and_eigenvalues", None, _EIGENVALUES, _FIT),
        Figure(
            "fig15_{}_multiplets",
            "many_multiplets",
            None,
            "Correlation matrices of 11 multiplets. The model's density and volume are fitted to "
            "the auto blocks of the 13 multiplets that contain a zero.",
            ("many/fitted",),
        ),
    ],
    "odd_parity": [
        Figure(
            "odd_parity_{}",
            "matrices",
            None,
            f"{_WHOLE} of the odd-parity 4PCF.",
            ("odd/model",),
            _TESTED,
        )
    ],
    "redshift_model": [
        Figure(
            "redshift_model_{}",
            "two_models",
            "redshift",
            "Multiplets with ℓ = 2 in redshift space, against the model from P0 alone and from "
            "P0, P2 and P4.",
            ("monopole_only/model", "rsd/model"),
        )
    ],
    "full_estimator": [
        Figure(
            "full_estimator_{}",
            "two_models",
            None,
            "The full 4PCF estimator, against the model without and with the "
            "partially-coupled terms.",
            ("connected_only/model", "full/model"),
        )
    ],
    "three_point": [
        Figure(
            "three_point_{}",
            "matrices",
            None,
            f"{_WHOLE} of the 3PCF.",
            ("three_point/model",),
            _TESTED,
        )
    ],
    "five_point": [
        Figure(
            "five_point_{}",
            "matrices",
            None,
            f"{_WHOLE} of the connected 5PCF.",
            ("five_point/model",),
            _TESTED,
        )
    ],
    "no_fit": [
        Figure(
            "no_fit_{}",
            "chi2_by_innermost_bin",
            "each",
            "The mocks' χ² per row, which is 1 for a right model, by the innermost bin of the row.",
            ("steps/box", "steps/fitted", "steps/window", "steps/no_fit"),
        )
    ],
    "residual": [],
}


def figures_of(name: str, sample: SampleSettings) -> dict[str, Plain]:
    """A sample's figures by file name, as plain values."""
    if "residual" in sample.figures and not (sample.mocks and sample.box):
        raise SettingError("figures", "'residual' is for generated mocks in a box")
    own_rows = pick(sample.no_fit.given() if sample.no_fit else {}, *sample.model.KEYS)
    if "no_fit" in sample.figures and sample.no_fit is None:
        raise SettingError("figures", "the figure 'no_fit' needs a section `no_fit`; {} will do")
    if own_rows and "no_fit" not in sample.figures:
        raise SettingError(f"no_fit.{next(iter(own_rows))}", "it is for the figure 'no_fit'")
    found = {}
    for group in sample.figures if sample.source and not has_only_data(sample) else ():
        for figure in FIGURE_SETS[group]:
            each = figure.space == "each"
            for space in sample.spaces if each else [figure.space or sample.spaces[-1]]:
                if space not in sample.spaces:
                    cause = f"the '{group}' figures need '{space}' among the spaces"
                    raise SettingError("figures", cause)
                title = sample.title or (
                    "lognormal mocks" if sample.stand_in and sample.mocks else name
                )
                heading = f"{title}, {space} space"
                if sample.stand_in:
                    heading = f"STAND-IN for {sample.stand_in}: {heading}"
                stem = figure.name.format(f"{name}_{space}" if each else name)
                found[stem] = vars(figure) | {"sample": name, "space": space, "heading": heading}
                found[stem]["models"] = _models(figure, sample)
                found[stem]["note"] = _note(figure, sample)
                note = "**Stand-in mocks.** " if sample.stand_in else ""
                place = f"The sample ``{name}`` in {space} space."
                found[stem]["caption"] = f"{note}{place} {figure.caption}"
    return found


def _note(figure: Figure, sample: SampleSettings) -> str:
    """What a figure must say that its drawing function cannot know."""
    subject = figure.caption * (figure.draw in ("two_models", "many_multiplets"))
    own = "lognormal mocks" if sample.mocks else "other mocks"
    note = f"STAND-IN: these are {own}, so the numbers say nothing about the {sample.stand_in}."
    return f"{note} {subject}".strip() if sample.stand_in else subject


def _models(figure: Figure, sample: SampleSettings) -> dict[str, str]:
    """A figure's models, by the words that would tell two of one name apart.

    The `no_fit` one comes first, where the figure has room for it.
    """
    models = [one for one in figure.models if not (sample.box and one == "steps/window")]
    if sample.no_fit is not None and figure.draw in _WITH_NO_FIT:
        models.insert(0, f"{models[-1].partition('/')[0]}/no_fit")
    return {one.removeprefix("main/").removeprefix("steps/"): one for one in models}


def models_to_summarise(name: str, sample: SampleSettings) -> set[str]:
    """Each "space/comparison/kind" in a figure, and the main fit wherever it is asked for.

    Settings of the rows or the fit ask for it, as they would otherwise have no effect.
    """
    figures = figures_of(name, sample).values()
    models = {f"{one['space']}/{model}" for one in figures for model in one["models"].values()}
    rows = sample.model.changed(
        "order", "lmax", "multiplets", "parity", "bin_tuples", "terms", "rsd"
    )
    is_asked = rows or sample.fit.changed() or not sample.figures or "lognormal" in sample.figures
    if sample.source and is_asked and not has_only_data(sample):
        models |= {f"{s}/main/{kind}" for s in sample.spaces for kind in ("model", "fitted")}
    if sample.no_fit is not None and not any(model.endswith("/no_fit") for model in models):
        models |= {f"{space}/main/no_fit" for space in sample.spaces}
    return models


def compared(sample: SampleSettings, comparison: str, kind: str = "model") -> SampleSettings:
    """The sample with the changes of one comparison, and of the `kind` if it is in `KINDS`."""
    changes = COMPARISONS[comparison]
    if comparison == "steps":
        fitted = sample.fit.multiplets or sample.model.multiplets or sample.measure.multiplets
        lowest = "0" * {2: 1, 3: 2}.get(sample.order, 2 * sample.order - 5)
        changes = pick(sample.no_fit.given() if sample.no_fit else {}, *sample.model.KEYS)
        changes |= {"fit": {"multiplets": fitted or [lowest]}} if changes else {}
    fit = replace(sample.fit, **changes.get("fit", {}))
    sample = replace(sample.with_model(**without(changes, "fit")), fit=fit)
    if kind == "model" or kind not in KINDS:
        return replace(sample, no_fit=None)
    own = sample.model.given("nbar", "volume") if kind == "box" else {}
    return sample.with_no_fit_model().with_model(**KINDS[kind], **own)
