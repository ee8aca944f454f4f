"""Is the significance from the data alone calibrated? The tables and figure of docs/accuracy.md.

    python benchmarks/region_calibration.py FOLDER [FIGURE.png]

The mocks are those of `region_mocks.py`, which are measured first if FOLDER lacks them. Each goes
through `chi_squared`, as a user's data would.
"""

import json
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from region_mocks import ENSEMBLES
from scipy import stats

import npcfcov
from npcfcov import Covariance
from npcfcov.plots.style import BLUE, GREY, ORANGE, PAGE_WIDTH, explain, journal_style, save

KEYS = (
    "chi2", "rows", "signal", "signal_error", "signal_p", "noise_per_row", "far_share",
    "amplitude", "amplitude_error", "amplitude_data_error", "signal_error_if_real",
)  # fmt: skip
Table = dict[str, np.ndarray]


def of_the_wrong_shape(covariance: Covariance) -> Covariance:
    """No correlations, and each row's error off by its own factor of about 1.5."""
    factors = np.random.default_rng(1).lognormal(0, 0.4, covariance.layout.size)
    return replace(covariance, matrix=np.diag(np.diag(covariance.matrix) * factors**2))


class Kind(NamedTuple):
    """Mocks and their covariance. Several `ensembles` are the patches of one test."""

    name: str
    ensembles: tuple[str, ...]
    change: Callable[[Covariance], Covariance] = lambda covariance: covariance
    is_new: bool = True  # whether no other kind has its mocks


NULLS = (
    Kind("Clean", ("clean",)),
    Kind("Systematics", ("systematics",)),
    Kind("Thin and holed", ("thin",)),
    Kind("Wrong shape", ("clean",), of_the_wrong_shape, is_new=False),
    Kind("Box", ("box",)),
    Kind("Small survey", ("small",)),
    Kind("Wide shell, ℓ ≤ 4", ("shell",)),
    Kind("5PCF", ("five",)),
    Kind("Two patches", ("systematics", "thin"), is_new=False),
)
TETRAHEDRA = Kind("Tetrahedra", ("tetrahedra",))


def tested(kind: Kind, folder: Path) -> Table:
    """Each mock's results, which are kept in the `folder`."""
    if not (path := folder / f"{kind.name}.json").exists():
        ensembles = {folder / name: ENSEMBLES[name] for name in kind.ensembles}
        mocks = [one.paths(place) for place, one in ensembles.items()]
        covariances = [kind.change(one.covariance(place)) for place, one in ensembles.items()]
        template, results = np.sqrt(np.diag(covariances[0].matrix)), []
        for paths in zip(*mocks, strict=True):
            data = [npcfcov.read_measurement(one) for one in paths]
            result = npcfcov.chi_squared(data, covariances, template=template)
            results.append([result[key] for key in KEYS])
        path.write_text(json.dumps(results))
    table = dict(zip(KEYS, np.transpose(json.loads(path.read_text())), strict=True))
    table["z"] = table["signal"] / table["signal_error"]
    table["law"] = (table["chi2"] - table["rows"]) / np.sqrt(2 * table["rows"])
    return table


def spread(values: np.ndarray) -> str:
    return f"{values.mean():z.2f} ± {values.std(ddof=1):.2f}"


def print_nulls(tables: dict[str, Table]) -> None:
    print(
        "| mocks | count | rows | far share | z by the χ² law | signal / error | noise per row "
        "| true noise | amplitude / error: covariance, data |\n" + "| --- " * 9 + "|"
    )
    for name, t in tables.items():
        errors = (t["amplitude"] / t[key] for key in ("amplitude_error", "amplitude_data_error"))
        print(
            f"| {name} | {len(t['z'])} | {t['rows'][0]:,.0f} | {t['far_share'].mean():.2f} "
            f"| {spread(t['law'])} | {spread(t['z'])} | {t['noise_per_row'].mean():.3f} "
            f"| {np.mean(t['chi2'] / t['rows']):.3f} "
            f"| {', '.join(f'{z.std():.2f}' for z in errors)} |"
        )


def print_tails(chances: np.ndarray) -> None:
    for sigma in (1, 2, 3):
        p, count = stats.norm.sf(sigma), len(chances)
        print(
            f"beyond {sigma}σ by signal_p: {np.sum(chances < p)} of {count}, where "
            f"{p * count:.1f} ± {np.sqrt(p * (1 - p) * count):.1f} are expected"
        )


def true_signal(folder: Path) -> tuple[float, float]:
    """The tetrahedra's μᵀC⁻¹μ, and μᵀΣ⁻¹μ / √(2D): the z of χ² with their true covariance Σ.

    Both come from products of different mocks, which hold no noise. Σ is the model's C at the
    mocks' noise level, with the few rows that hold the signal counted like the others. That
    favours χ², as the tetrahedra's own shot noise is in just those rows.
    """
    ensemble, folder = ENSEMBLES["tetrahedra"], folder / "tetrahedra"
    root = np.linalg.cholesky(ensemble.covariance(folder).matrix)
    vectors = [npcfcov.read_measurement(path).vector() for path in ensemble.paths(folder)]
    white = np.linalg.solve(root, np.transpose(vectors))
    (rows, count), noise = white.shape, white.var(axis=1, ddof=1).sum()
    signal = np.sum(white.mean(axis=1) ** 2) - noise / count
    return signal, signal / (noise * np.sqrt(2 / rows))


def draw(tables: dict[str, Table], chances: np.ndarray, handed: Table, truth: float) -> Figure:
    figure = Figure((PAGE_WIDTH, 3.1))
    left, middle, right = figure.subplots(1, 3, width_ratios=(3, 2, 2))
    left.axvspan(-1, 1, color="0.92", label="Wanted: 0 ± 1")
    for key, shift, colour, label in (
        ("law", -0.17, ORANGE, "χ² law"),
        ("z", 0.17, BLUE, "Signal"),
    ):
        means, scatters = np.transpose([(t[key].mean(), t[key].std()) for t in tables.values()])
        places = np.arange(len(tables)) + shift
        left.errorbar(means, places, xerr=scatters, fmt="o", color=colour, ms=2.5, label=label)
    left.set_xscale("symlog", linthresh=2, linscale=1)
    left.set_xticks(ticks := [-5, -2, -1, 0, 1, 2, 5, 20], map(str, ticks))
    left.set_yticks(range(len(tables)), tables)
    left.invert_yaxis()
    left.set(title="(a) Mocks with no signal", xlabel="Value / error: mean and scatter")
    stated = np.geomspace(1e-3, 1, 200)
    band = np.array(stats.binom.interval(0.95, len(chances), stated)) / len(chances)
    middle.fill_between(stated, *band, color="0.85", label="95% of calibrated tests")
    middle.loglog(stated, np.searchsorted(np.sort(chances), stated) / len(chances), color=BLUE)
    middle.axvline(stats.norm.sf(2), color=GREY, linestyle=":", label="2σ")
    middle.set(
        title=f"(b) {len(chances):,} of them, pooled", xlabel="Stated signal_p", ylim=(5e-4, 1)
    )
    middle.set_ylabel("Share of mocks below it")
    right.hist(handed["signal"], 20, color=BLUE, alpha=0.6)
    right.axvline(truth, color="black", label="True signal")
    right.set(title="(c) Handed tetrahedra", xlabel="Signal", ylabel="Mocks")
    figure.legend(loc="outside lower center", ncols=6)
    means, scatters = np.transpose([(t["z"].mean(), t["z"].std(ddof=1)) for t in tables.values()])
    return explain(
        figure,
        "(a) Without a signal, a right significance is 0 ± 1. That from the data alone has means "
        f"within {abs(means).max():.2f} of 0, and scatters of {scatters.min():.2f} to "
        f"{scatters.max():.2f}; the χ² law's rests on the covariance. (b) Right p-values lie in "
        f"the grey band. (c) A real signal of {truth:.0f} comes back as "
        f"{handed['signal'].mean():.0f}.",
    )


def main(folder: Path, figure: str | None = None) -> None:
    tables = {kind.name: tested(kind, folder) for kind in NULLS}
    print_nulls(tables)
    chances = np.concatenate([tables[kind.name]["signal_p"] for kind in NULLS if kind.is_new])
    print_tails(chances)
    handed, (truth, best) = tested(TETRAHEDRA, folder), true_signal(folder)
    count = len(handed["z"])
    print(
        f"{count} mocks of tetrahedra, far share {handed['far_share'].mean():.2f}: signal "
        f"{handed['signal'].mean():.1f} ± {handed['signal'].std() / np.sqrt(count):.1f}, truth "
        f"{truth:.1f}; signal / error {handed['z'].mean():.2f}, χ² with a perfect covariance "
        f"{best:.2f}: {handed['z'].mean() / best:.0%} of its power. The signal scatters by "
        f"{handed['signal'].std(ddof=1):.0f}, and is said to by "
        f"{handed['signal_error_if_real'].mean():.0f}"
    )
    if figure:
        with journal_style():
            heading = "The significance from the data alone, on lognormal stand-ins for surveys"
            settings = {"mocks": {name: len(table["z"]) for name, table in tables.items()}}
            save(draw(tables, chances, handed, truth), [figure], heading=heading, settings=settings)


if __name__ == "__main__":
    warnings.simplefilter("ignore", npcfcov.InputWarning)  # most of these mocks draw one
    main(Path(sys.argv[1]), *sys.argv[2:])
