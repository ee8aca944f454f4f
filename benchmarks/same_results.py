"""The largest differences between two folders of results, such as conda's and those of `make`.

    python benchmarks/same_results.py results/quick OTHER_CHECKOUT/results/quick

A measurement is compared in units of each row's scatter among its mocks, and a covariance in units
of √(C_ii C_jj). Every file of the second folder must be in the first.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

import npcfcov

Differences = Iterator[tuple[float, str]]


def vectors(files: list[Path]) -> np.ndarray:
    """All the orders of each mock, and their connected parts, as a row."""
    rows = []
    for one in map(npcfcov.read_measurement, files):
        orders = [one, *(one.lower[order] for order in sorted(one.lower))]
        parts = [part.zeta for part in orders]
        parts += [part.connected for part in orders if part.disconnected is not None]
        rows.append(np.concatenate([part.ravel() for part in parts]))
    return np.array(rows)


def measurements(ours: Path, theirs: Path) -> Differences:
    for folder in sorted(theirs.glob("*/*/measurements")):
        names = [file.relative_to(theirs) for file in sorted(folder.glob("*.h5"))]
        new, old = (vectors([root / name for name in names]) for root in (ours, theirs))
        scatter = np.maximum(old.std(axis=0, ddof=1), np.finfo(float).tiny)
        yield from zip((abs(new - old) / scatter).max(axis=1), map(str, names), strict=True)


def covariances(ours: Path, theirs: Path) -> Differences:
    for file in sorted(theirs.glob("*/*/*/*.h5")):
        if file.parent.name != "measurements":
            name = file.relative_to(theirs)
            new, old = (npcfcov.read_covariance(root / name).matrix for root in (ours, theirs))
            sigma = np.sqrt(np.diag(old))
            yield (abs(new - old) / np.outer(sigma, sigma)).max(), str(name)


def chi2_per_row(ours: Path, theirs: Path) -> Differences:
    keys = ["sample", "space", "comparison", "model"]
    new, old = (
        pd.read_csv(root / "summary.tsv", sep="\t").set_index(keys) for root in (ours, theirs)
    )
    for key, value in old["mean_diagonal"].items():
        yield abs(new["mean_diagonal"][key] - value), "/".join(key)


def figures(ours: Path, theirs: Path) -> Differences:
    for file in sorted(theirs.glob("figures/*.png")):
        new, old = (np.asarray(Image.open(one)) for one in (ours / "figures" / file.name, file))
        yield (new != old).any(axis=-1).mean() if new.shape == old.shape else 1.0, file.name


def main(ours: Path, theirs: Path) -> None:
    for what, differences in (
        ("measurements, over the row's scatter", measurements),
        ("covariances, over √(C_ii C_jj)", covariances),
        ("χ² per row in summary.tsv", chi2_per_row),
        ("figures, as a share of their pixels", figures),
    ):
        found = list(differences(ours, theirs))
        value, name = max(found)
        print(f"{len(found):4} {what}: at most {value:.1e}" + f", in {name}" * bool(value))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
