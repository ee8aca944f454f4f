"""The mock ensembles of `survey_accuracy.py`, measured once and kept in a folder.

    python benchmarks/survey_mocks.py FOLDER [ENSEMBLE...]

An interrupted run resumes at the batch where it stopped.
"""

import sys
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from cmass_patches import mean_window

import npcfcov
from npcfcov import Catalogue, Estimator, Layout, Measurement, Spectrum
from npcfcov.core.results import Window
from npcfcov.mocks import Footprint, LognormalBox, Mock, uniform_box

LAYOUT = Layout.create(np.linspace(20, 132, 9), lmax=2)
COSMOLOGY = npcfcov.Cosmology(omega_m=0.31, omega_b=0.048143, h=0.676, n_s=0.97, sigma8=0.8)
REDSHIFTS = {"weak": 2.0, "strong": 0.57}  # of the clustering; ξ(27 Mpc/h) is 0.03 and 0.09
BIAS, CELL = 1.8, 10.0
BOX, BOX_NBAR = 450.0, 3e-4
CUBE = 800.0
# Each batch of mocks has randoms of its own, so that no one draw of them marks an ensemble.
BATCH = {"sets": 10, "pooled": 50}
SETS, SET_DENSITY, POOLED_DENSITY = 2, 1.5, 48
CMASS = {
    "redshift": [0.43, 0.47, 0.51, 0.55, 0.60, 0.65, 0.70],
    "density": [0.5e-4, 3.3e-4, 4.2e-4, 3.9e-4, 2.3e-4, 1.0e-4, 0.3e-4],
    "omega_m": 0.31,
}
SKY = {
    "thin": CMASS | {"ra": (0, 32), "dec": (-2.5, 2.5)},  # 125 Mpc/h thick
    "strip": CMASS | {"ra": (0, 24), "dec": (-4, 4)},  # 200 Mpc/h thick
    "holes": CMASS | {"ra": (0, 17), "dec": (-8.5, 8.5)},
    "shell": CMASS  # 110 Mpc/h deep
    | {"ra": (0, 28), "dec": (-14, 14), "redshift": [0.5, 0.55], "density": [4e-4, 3e-4]},
}


def completeness(positions: np.ndarray) -> np.ndarray:
    """The mask "holes": sectors 50–100% complete, a ragged edge, and holes of 0.1° to 1°."""
    rng = np.random.default_rng(0)
    ra = np.degrees(np.arctan2(positions[:, 1], positions[:, 0]))
    dec = np.degrees(np.arcsin(positions[:, 2] / np.linalg.norm(positions, axis=1)))
    sector = (ra // 3).astype(int), ((dec + 8.5) // 3).astype(int)
    result = rng.uniform(0.7, 1, (6, 6))[sector] * (1 - 0.3 * ra / 17)
    result[dec > 7 + 1.5 * np.sin(2 * ra)] = 0
    for radius in np.repeat([1.0, 0.4, 0.1], [5, 30, 400]):
        result[np.hypot(ra - rng.uniform(0, 17), dec - rng.uniform(-8.5, 8.5)) < radius] = 0
    return result


@cache
def _linear(redshift: float) -> Spectrum:
    return npcfcov.linear_spectrum(COSMOLOGY, redshift)


@dataclass(frozen=True)
class Ensemble:
    """Mocks of one geometry ("box" or a key of `SKY`) and one strength of clustering.

    A survey's `method` is "sets", which is encore's estimator, or "pooled", here with the
    disconnected part from the product of counts.
    """

    geometry: str
    clustering: str
    count: int
    seed: int
    method: str = "sets"
    layout: Layout = LAYOUT

    @property
    def name(self) -> str:
        return f"{self.geometry}_{self.clustering}" + "_pooled" * (self.method == "pooled")

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(**SKY[self.geometry])

    @cached_property
    def _generator(self) -> LognormalBox:
        box, nbar = np.full(3, BOX), BOX_NBAR
        if self.geometry != "box":
            box, nbar = np.ceil(self.footprint.box / CELL / 2) * 2 * CELL, self.footprint.nbar
        return self._lognormal(box, nbar)

    def _lognormal(self, box: np.ndarray, nbar: float) -> LognormalBox:
        redshift = REDSHIFTS[self.clustering]
        rate = npcfcov.growth_rate(COSMOLOGY.omega_m, redshift)
        mesh = np.rint(box / CELL)
        return LognormalBox(
            _linear(redshift), box=box, mesh=mesh, nbar=nbar, bias=BIAS, growth_rate=rate
        )

    def mock(self, index: int) -> Mock:
        """The periodic box that catalogue `index` is cut from."""
        if self.clustering != "poisson":
            return self._generator.draw(self.seed, index)
        box, nbar = self.footprint.box, self.footprint.nbar
        positions = uniform_box(box=box, nbar=nbar, seed=self.seed, index=index).positions
        return Mock(positions, np.zeros_like(positions), box)

    def galaxies(self, index: int) -> Catalogue:
        """One catalogue, in redshift space."""
        mock = self.mock(index)
        if self.geometry == "box":
            return mock.catalogue(redshift_space=True)
        cut = self.footprint.cut(mock, redshift_space=True, seed=self.seed, index=index)
        return self._masked(cut, 0, index)

    def randoms(self, index: int, density_ratio: float = SET_DENSITY) -> Catalogue:
        """Positions and weights alone, with no column of densities."""
        drawn = self.footprint.randoms(density_ratio=density_ratio, seed=self.seed, index=index)
        return self._masked(drawn, 1, index)

    def _masked(self, catalogue: Catalogue, *stream: int) -> Catalogue:
        chance = np.random.default_rng([self.seed, *stream]).random(len(catalogue))
        kept = chance < (completeness(catalogue.positions) if self.geometry == "holes" else 1)
        return Catalogue(catalogue.positions[kept], catalogue.weights[kept])

    @cached_property
    def _edge_window(self) -> Window:
        return mean_window(self.layout, [self.randoms(10_000 + i) for i in range(16)], SETS)

    def _estimator(self, batch: int) -> Estimator:
        if self.method == "pooled":
            randoms = [self.randoms(batch, POOLED_DENSITY)]
            return Estimator(
                self.layout, randoms=randoms, method="pooled", disconnected="counts", threads=1
            )
        sets = [self.randoms(batch * SETS + i) for i in range(SETS)]
        return Estimator(self.layout, randoms=sets, window=self._edge_window, threads=1)

    def _measure(self, batch: int) -> list[Measurement]:
        indices = range(self.count)[batch * BATCH[self.method] :][: BATCH[self.method]]
        catalogues = [self.galaxies(index) for index in indices]
        if self.geometry == "box":
            return Estimator(self.layout, box=BOX, k_max=0.6, threads=1).measure(catalogues)
        return self._estimator(batch).measure(catalogues)

    def true_spectrum(self, folder: Path) -> Spectrum:
        """P0, P2 and P4 of a survey's mocks, as the mean over 100 large cubes.

        The flat box that a thin survey is cut from has too few directions among its long modes.
        """
        path = folder / f"true_{self.clustering}.txt"
        if not path.exists():
            cubes = self._lognormal(np.full(3, CUBE), BOX_NBAR)
            estimator = Estimator(Layout.create([20, 40], order=2), box=CUBE, k_max=0.5, threads=1)
            mocks = (cubes.draw(0, i).catalogue(redshift_space=True) for i in range(100))
            mean = npcfcov.mean_spectrum(estimator.measure([one])[0] for one in mocks)
            np.savetxt(path, np.c_[mean.k, mean.power.T])
        k, *power = np.loadtxt(path).T
        return Spectrum(k, power, from_box=True)

    def measurements(self, folder: Path) -> list[Measurement]:
        """Every mock's measurement, made first if `folder` lacks it."""
        paths = [folder / self.name / f"{index:04}.h5" for index in range(self.count)]
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        size = BATCH[self.method]
        for batch in range(self.count // size):
            own = paths[batch * size : (batch + 1) * size]
            if not all(path.exists() for path in own):
                for path, measurement in zip(own, self._measure(batch), strict=True):
                    npcfcov.write_measurement(path, measurement)
        return [npcfcov.read_measurement(path) for path in paths]


ENSEMBLES = {
    one.name: one
    for one in (
        Ensemble("holes", "strong", 100, seed=1),
        Ensemble("thin", "poisson", 100, seed=2),
        Ensemble("box", "strong", 100, seed=3),
        Ensemble("thin", "strong", 100, seed=4),
        Ensemble("holes", "poisson", 100, seed=5),
        Ensemble("thin", "weak", 70, seed=6),
        Ensemble("holes", "weak", 200, seed=7),
        Ensemble("strip", "poisson", 100, seed=8),
        Ensemble("strip", "weak", 200, seed=9),
        Ensemble("thin", "weak", 300, seed=11, method="pooled"),
        Ensemble("thin", "strong", 200, seed=12, method="pooled"),
        Ensemble("thin", "poisson", 100, seed=13, method="pooled"),
        Ensemble("holes", "weak", 200, seed=14, method="pooled"),
        Ensemble("holes", "strong", 200, seed=15, method="pooled"),
        Ensemble("holes", "poisson", 100, seed=16, method="pooled"),
        Ensemble("shell", "strong", 200, seed=17, method="pooled"),
    )
}

if __name__ == "__main__":
    for name in sys.argv[2:] or ENSEMBLES:
        ENSEMBLES[name].measurements(Path(sys.argv[1]))
