"""The note under each figure of a test for a signal: what to expect with none, and what is seen."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from npcfcov.plots.style import explain
from npcfcov.significance import Significance


def _data_vector(result: Significance) -> str:
    pulls = [(p.data - p.model) / np.sqrt(np.diag(p.covariance.matrix)) for p in result.patches]
    return (
        "With no signal and a right covariance, 68% of the bars cross the black line. Here "
        f"{np.mean(abs(np.concatenate(pulls)) < 1):.0%} do. Neighbouring points are correlated and "
        f"stray together, which χ² allows for: {result['chi2']:.1f} for {result['rows']} rows."
    )


def _noise(result: Significance) -> str:
    tables = "noise_by_multiplet", "noise_by_innermost_bin"
    rows = [row for patch in result["patches"] for table in tables for row in patch[table]]
    off = sum(abs(row["noise_per_row"] - 1) > 3 * row["error"] for row in rows)
    return (
        f"A right covariance gives 1 everywhere. Here all rows give {result['noise_per_row']:.3f}"
        f", and {off} of {len(rows)} points are more than three errors from 1."
    )


def _noise_map(result: Significance) -> str:
    shares = [np.array(patch["noise_by_region"]["noise_shares"]) for patch in result["patches"]]
    parts = np.concatenate([len(one) * one for one in shares])
    return (
        "This shows where the noise lies, and has no pass mark. The loudest region has "
        f"{parts.max():.1f} times the mean part, and {np.sum(parts > 2)} of {len(parts)} exceed 2."
    )


def _histogram(result: Significance) -> str:
    return (
        "A right covariance puts the mocks on the χ² law, with a mean of 1 per row. Here it is "
        f"{np.mean(result['mock_chi2']) / result['rows']:.2f}. Data with no signal lie among mocks "
        f"that are like them. By their rank, the data have p = {result['rank_p']:.2g}."
    )


def _modes(result: Significance) -> str:
    sigmas = np.array([row["t2_sigma_one_sided"] for row in result.by_modes()], dtype=float)
    return (
        "T² is the χ² of a few modes, with the mocks' own covariance. Data like the mocks stay in "
        f"the band; a signal, or more noise than theirs, lifts them. Here {np.sum(sigmas > 2)} of "
        f"{len(sigmas)} points are above it. They share modes, so they are not separate tests."
    )


_NOTES: dict[str, Callable[[Significance], str]] = {
    "data_vector": _data_vector,
    "noise": _noise,
    "noise_map": _noise_map,
    "histogram": _histogram,
    "modes": _modes,
}


def with_note(kind: str, figure: Figure, result: Significance) -> tuple[str, Figure]:
    """The `kind`, and the `figure` of that kind with the note on this `result` under it."""
    return kind, explain(figure, _NOTES[kind](result))
