"""The variance and the bias of the pooled survey estimator, against 32 sets of the same randoms.

Both methods measure the same mocks of a patch with a ragged mask. The mocks of a batch share
their randoms, which gives the variance; batches are independent, which gives the square of the
bias. The bias is in units of the scatter of the Nseries mocks, which have CMASS North's size.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cmass_patches import (
    LAYOUT,
    SPECTRUM,
    clustered_mocks,
    footprint,
    mean_window,
    poisson_mocks,
    ragged,
    random_sets,
)

from npcfcov import Estimator, GaussianModel, Layout, Spectrum, read_mocks, read_spectrum
from npcfcov.measure.randoms import random_pool as pool

SHARES, BATCH = {"poisson": 0.05, "clustered": 0.08}, 2
KINDS = {"poisson": poisson_mocks, "clustered": clustered_mocks}
PARTS = ("zeta", "disconnected", "connected")


def measured(kind: str, seed: int, method: str, folder: Path, threads: int) -> dict:
    """Each part as (mocks, rows), and the method's random sets and their density."""
    path = folder / f"{kind}{seed}_{method}.npz"
    if not path.exists():
        patch = footprint(SHARES[kind])
        mocks = [ragged(one) for one in KINDS[kind](patch, seed, BATCH)]
        randoms = [ragged(one) for one in random_sets(patch, seed)]
        window = mean_window(LAYOUT, randoms[:8], len(randoms)) if method == "sets" else None
        options = {"randoms": randoms, "method": method, "window": window, "threads": threads}
        results = Estimator(LAYOUT, **options).measure(mocks)
        parts = {part: [getattr(one, part).ravel() for one in results] for part in PARTS}
        points, settings = np.mean([len(one) for one in mocks]), results[0].settings
        noise = settings["random_sets"], settings["random_points"] / points
        np.savez(path, noise=noise, points=points, **parts)
    return dict(np.load(path))


def batch(kind: str, seed: int, folder: Path, threads: int) -> dict[str, np.ndarray]:
    """What is `measured`, with a first axis for pooled and sets."""
    both = [measured(kind, seed, method, folder, threads) for method in ("pooled", "sets")]
    return {name: np.array([one[name] for one in both]) for name in both[0]}


def modelled_ratio(kind: str, noise: np.ndarray) -> float:
    """The Gaussian model's variance for the pooled method over that for sets, in typical rows."""
    spectrum = read_spectrum(SPECTRUM)
    if kind == "poisson":
        spectrum = Spectrum(spectrum.k, 1e-9 * spectrum.power)
    layout = Layout.create(LAYOUT.edges, multiplets=["233"], bins=LAYOUT.bins[::8])
    pooled, sets = (
        GaussianModel(spectrum, random_sets=int(count), random_density=density, shared_randoms=True)
        .covariance(layout, volume=1e9, nbar=3e-4)
        .matrix.diagonal()
        for count, density in noise
    )
    return float(np.mean(pooled / sets))


def with_error(statistic: Callable[[np.ndarray], float], batches: np.ndarray) -> str:
    """A statistic of all the batches, and its jackknife error."""
    others = [statistic(np.delete(batches, i, axis=0)) for i in range(len(batches))]
    return f"{statistic(batches):.4f} ± {np.std(others) * np.sqrt(len(batches) - 1):.4f}"


def variance(kind: str, batches: list[dict[str, np.ndarray]]) -> None:
    print(f"{kind} mocks: the variance over that with sets, in the mean over rows")
    for part in PARTS:
        variances = np.array([one[part].var(axis=1) for one in batches])
        # Rows are weighted alike by a scale for each multiplet and one for each bin tuple.
        table = variances.sum(axis=(0, 1)).reshape(LAYOUT.shape)
        kept = variances[0, 0].reshape(LAYOUT.shape).all(axis=1)  # three odd ℓ give no product
        table = table[kept] / table[kept].mean(axis=1, keepdims=True)
        scaled = variances.reshape(-1, 2, *LAYOUT.shape)[:, :, kept] / table.mean(axis=0)
        sums = (scaled / scaled.mean(axis=(0, 1, 3))[:, None]).sum(axis=(2, 3))
        print(f"  {part:<14}{with_error(lambda some: np.divide(*some.sum(axis=0)), sums)}")
    print(f"  {'the model':<14}{modelled_ratio(kind, batches[0]['noise']):.3f}")


def mean_square(shifts: np.ndarray) -> float:
    """The product of two batches' shifts holds the square of the bias, and on average no noise."""
    return (shifts @ shifts.T)[np.triu_indices(len(shifts), 1)].mean() / shifts.shape[1]


def bias(batches: list[dict[str, np.ndarray]], nseries: Path) -> None:
    mocks = list(read_mocks(nseries))
    rows = mocks[0].layout.rows(LAYOUT)
    print("clustered mocks: pooled less sets, in σ of CMASS North")
    for part in PARTS:
        sigma = np.std([getattr(one, part).ravel()[rows] for one in mocks], axis=0, ddof=1)
        kept = sigma > 0  # encore has no odd disconnected part
        shifts = np.array([(one[part][0] - one[part][1]).mean(axis=0) for one in batches])
        mean, square = (
            with_error(f, shifts[:, kept] / sigma[kept]) for f in (np.mean, mean_square)
        )
        print(f"  {part:<14}mean over rows {mean}; mean square {square}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the measurements, for a later run")
    parser.add_argument("--nseries", type=Path, help="the folder of encore's Nseries files")
    parser.add_argument("--batches", type=int, nargs=2, default=[5, 5], help="Poisson, clustered")
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    pool._CHEAP_CELLS = 1  # a patch would get a finer mesh than the whole survey does
    for kind, count in zip(KINDS, options.batches, strict=True):
        batches = [batch(kind, seed, options.folder, options.threads) for seed in range(count)]
        if batches:
            print(f"{count} batches of {BATCH} mocks of {batches[0]['points'][0]:,.0f} galaxies")
            variance(kind, batches)
        if batches and kind == "clustered" and options.nseries:
            bias(batches, options.nseries)


if __name__ == "__main__":
    main()
