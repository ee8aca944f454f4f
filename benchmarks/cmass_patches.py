"""Patches of a stand-in for CMASS North: a plain footprint with its area and its n(z), roughly."""

from pathlib import Path

import numpy as np

from npcfcov import Catalogue, Estimator, Layout, read_spectrum
from npcfcov.core.results import Window
from npcfcov.mocks import Footprint, TargetLognormalBox

GALAXIES = 650_000
LAYOUT = Layout.create(np.linspace(20, 160, 11), lmax=4)  # counted to ℓ = 5
SETS, SET_DENSITY = 32, 1.5
SPECTRUM = Path(__file__).parents[1] / "tests/reference/covariance/nseries_power.txt"

_REDSHIFT = [0.43, 0.47, 0.51, 0.55, 0.60, 0.65, 0.70]
_DENSITY = np.array([0.5, 3.3, 4.2, 3.9, 2.3, 1.0, 0.3]) * 1.06e-4


def footprint(share: float, **options: float) -> Footprint:
    """A patch with this `share` of the area, and so of the galaxies."""
    half_width, half_height = 65.4 * np.sqrt(share), 0.49 * np.sqrt(share)
    ra, dec = 185 + half_width * np.array([-1, 1]), 0.44 + half_height * np.array([-1, 1])
    return Footprint(
        ra=ra,
        dec=np.degrees(np.arcsin(dec)),
        redshift=_REDSHIFT,
        density=_DENSITY,
        omega_m=0.31,
        **options,
    )


def ragged(catalogue: Catalogue) -> Catalogue:
    """Cut a fifth of the sky away: tiles of 0.3° and 1.1°, and holes of 0.1° to 0.5° across."""
    x, y, z = catalogue.positions.T
    sky = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])
    rng, kept = np.random.default_rng(0), np.ones(len(x), bool)
    for side, share in ((0.3, 0.08), (1.1, 0.08)):
        i, j = (sky // side).astype(int) % 256
        kept &= rng.random((256, 256))[i, j] > share
    i, j = (sky // 1).astype(int) % 256
    centres, radii = rng.uniform(0.25, 0.75, (2, 256, 256)), rng.uniform(0.05, 0.25, (256, 256))
    kept &= np.hypot(*(sky % 1 - centres[:, i, j])) > radii[i, j]
    return Catalogue(catalogue.positions[kept], catalogue.weights[kept], name=catalogue.name)


def random_sets(patch: Footprint, seed: int, count: int = SETS) -> list[Catalogue]:
    return [patch.randoms(density_ratio=SET_DENSITY, seed=seed, index=i) for i in range(count)]


def mean_window(layout: Layout, randoms: list[Catalogue], sets: int) -> Window:
    """An edge correction for so many `sets`, from enough `randoms` that its noise does not show."""
    windows = [Estimator(layout, randoms=[one], threads=1).window() for one in randoms]
    counts = {n: np.mean([one.counts[n] for one in windows], 0) for n in windows[0].counts}
    return Window(windows[0].layout, counts, {"random_sets": sets})


def poisson_mocks(patch: Footprint, seed: int, count: int) -> list[Catalogue]:
    return [patch.randoms(density_ratio=1, seed=seed, index=1000 + i) for i in range(count)]


def clustered_mocks(patch: Footprint, seed: int, count: int) -> list[Catalogue]:
    """Lognormal mocks with the spectrum of the Nseries mocks."""
    mesh = np.ceil(patch.box / 10).astype(int)
    box = TargetLognormalBox(read_spectrum(SPECTRUM), box=patch.box, mesh=mesh, nbar=patch.nbar)
    return [
        patch.cut(box.draw(seed, i), redshift_space=False, seed=seed, index=i) for i in range(count)
    ]
