"""The mock ensembles of `region_calibration.py`, measured by region once and kept in a folder.

    python benchmarks/region_mocks.py FOLDER [ENSEMBLE...]

All are lognormal stand-ins in redshift space, small enough to draw by the hundred. An interrupted
run resumes at the batch where it stopped. The ensembles named "trial_…" are those on which the
method's constants were chosen; the others played no part in that.
"""

import sys
import time
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import npcfcov
from npcfcov import Catalogue, Covariance, Estimator, Layout, Measurement, Spectrum
from npcfcov.mocks import Footprint, LognormalBox, Mock

EDGES = np.linspace(20, 68, 9)
ROWS = Layout.create(EDGES, lmax=2, parity="odd")  # 224 rows
MANY_ROWS = Layout.create(np.linspace(10, 70, 11), lmax=4, parity="odd")  # 2,760
FIVE = Layout.create(np.linspace(14, 70, 7), order=5, lmax=2, parity="odd")

_K = np.geomspace(1e-4, 10, 300)
LINEAR = Spectrum(_K, 2.8e6 * _K / (1 + (_K / 0.02) ** 2) ** 1.4)
BIAS, GROWTH, CELL = 1.8, 0.75, 9.0
BOX, BOX_NBAR = 450.0, 1.5e-4
POOLED_DENSITY, SET_DENSITY, BATCH = 12, 2, 20  # each batch has pooled randoms of its own
DEPTH = {"redshift": [0.40, 0.45, 0.52, 0.60], "density": [1e-4, 2.5e-4, 2e-4, 0.6e-4]}
SKY = {
    "cone": DEPTH | {"ra": (0, 18), "dec": (-9, 9)},
    "sparse": {"redshift": [0.4, 0.6], "density": [1e-5, 1e-5], "ra": (0, 36), "dec": (-18, 18)},
    "small": DEPTH | {"ra": (0, 8), "dec": (-4, 4)},
    "thin": DEPTH | {"ra": (0, 70), "dec": (-1.7, 1.7)},  # 80 Mpc/h thick
    "shell": {"redshift": [0.3, 0.36], "density": [2e-4, 1e-4], "ra": (0, 44), "dec": (-22, 22)},
}
COLLISION, DEPTH_RMS, DEPTH_SCALE = 0.035, 0.1, 1.0  # degrees; the pattern's rms; degrees
CORNERS = np.array([[0.0, 0, 0], [23, 0, 0], [0, 35, 0], [0, 0, 47]])  # of a handed tetrahedron


def _angles(positions: np.ndarray) -> np.ndarray:
    """Right ascension and declination in degrees."""
    x, y, z = positions.T
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T


def _outside_holes(positions: np.ndarray) -> np.ndarray:
    """The mask of the thin survey: 330 holes of 0.1° to 1°, which take a fifth of it."""
    rng, tree = np.random.default_rng(0), cKDTree(_angles(positions))
    radii, kept = np.repeat([1.0, 0.4, 0.1], [8, 50, 272]), np.ones(len(positions), bool)
    for inside in tree.query_ball_point(rng.uniform((0, -1.7), (70, 1.7), (330, 2)), radii):
        kept[inside] = False
    return kept


def _with_systematics(galaxies: Catalogue, rng: np.random.Generator) -> Catalogue:
    """A new pattern of depth on the sky; then fibre collisions, with the neighbour upweighted."""
    angles, waves = _angles(galaxies.positions), rng.normal(size=(2, 60)) / DEPTH_SCALE
    pattern = np.cos(angles @ waves + rng.uniform(0, 2 * np.pi, 60)).sum(axis=1) / np.sqrt(30)
    seen = rng.random(len(angles)) * (1 + 2.5 * DEPTH_RMS) < 1 + DEPTH_RMS * pattern
    rows = rng.permutation(np.flatnonzero(seen))
    counts = np.ones(len(rows))
    for first, second in sorted(cKDTree(angles[rows]).query_pairs(COLLISION)):
        if counts[first] and counts[second]:
            counts[first], counts[second] = counts[first] + counts[second], 0
    rows, counts = rows[counts > 0], counts[counts > 0]
    return Catalogue(galaxies.positions[rows], galaxies.weights[rows] * counts)


@cache
def true_spectrum() -> Spectrum:
    """The mocks' own, as the mean over 20 boxes."""
    boxes = Ensemble("box", 20, seed=0)
    estimator = Estimator(Layout.create([20, 40], order=2), box=BOX, k_max=0.7, threads=1)
    return npcfcov.mean_spectrum(estimator.measure([boxes.galaxies(i) for i in range(20)]))


@dataclass(frozen=True)
class Ensemble:
    """Mocks of one geometry, "box" or a key of `SKY`.

    A survey's `method` is "pooled", or "sets" with one new random set for each mock. With
    `tetrahedra` the galaxies are the corners of right-handed ones, placed and turned at random.
    """

    geometry: str
    count: int
    seed: int
    method: str = "sets"
    layout: Layout = ROWS
    systematics: bool = False
    tetrahedra: bool = False

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(**SKY[self.geometry], omega_m=0.31, padding=120)

    @cached_property
    def _generator(self) -> LognormalBox:
        box, nbar = np.full(3, BOX), BOX_NBAR
        if self.geometry != "box":
            box, nbar = np.ceil(self.footprint.box / CELL / 4) * 4 * CELL, self.footprint.nbar
        mesh = np.rint(box / CELL)
        return LognormalBox(LINEAR, box=box, mesh=mesh, nbar=nbar, bias=BIAS, growth_rate=GROWTH)

    def galaxies(self, index: int) -> Catalogue:
        """One catalogue."""
        rng = np.random.default_rng([self.seed, index])
        if self.tetrahedra:
            box = self.footprint.box
            count = rng.poisson(self.footprint.nbar * box.prod() / 4)
            corners = CORNERS @ Rotation.random(count, rng).as_matrix()
            positions = (corners + box * rng.random((count, 1, 3))).reshape(-1, 3) % box
            mock = Mock(positions, np.zeros_like(positions), box)
        else:
            mock = self._generator.draw(self.seed, index)
        if self.geometry == "box":
            return mock.catalogue(redshift_space=True)
        cut = self._masked(
            self.footprint.cut(mock, redshift_space=True, seed=self.seed, index=index)
        )
        return _with_systematics(cut, rng) if self.systematics else cut

    def randoms(self, index: int, density: float = SET_DENSITY) -> Catalogue:
        """They know the mask, but not the systematics."""
        drawn = self.footprint.randoms(density_ratio=density, seed=self.seed, index=index)
        return self._masked(drawn)

    def _masked(self, points: Catalogue) -> Catalogue:
        kept = _outside_holes(points.positions) if self.geometry == "thin" else slice(None)
        return Catalogue(points.positions[kept], points.weights[kept])

    def _measure(self, batch: int) -> list[Measurement]:
        indices = range(batch * BATCH, (batch + 1) * BATCH)
        catalogues = [self.galaxies(index) for index in indices]
        options = {"regions": "auto", "threads": 1}
        if self.geometry == "box":
            return Estimator(self.layout, box=BOX, **options).measure(catalogues)
        options["disconnected"] = "counts"
        if self.layout != ROWS:
            options["edge_lmax"] = self.layout.lmax
        if self.method == "pooled":
            randoms = [self.randoms(batch, POOLED_DENSITY)]
            return Estimator(self.layout, randoms=randoms, method="pooled", **options).measure(
                catalogues
            )
        first = Estimator(self.layout, randoms=[self.randoms(10**6 + batch)], **options)
        options["window"] = first.window()
        return [
            Estimator(self.layout, randoms=[self.randoms(index)], **options).measure([one])[0]
            for index, one in zip(indices, catalogues, strict=True)
        ]

    def _spectrum(self) -> Spectrum:
        if not self.tetrahedra:
            return true_spectrum()
        k = np.linspace(1e-4, 2, 2000)
        pairs = np.sinc(np.outer(k, pdist(CORNERS)) / np.pi).sum(axis=1)
        return Spectrum(k, pairs / (2 * self.footprint.nbar))

    def covariance(self, folder: Path) -> Covariance:
        """The model's, with no fit. It knows nothing of the systematics."""
        if not (path := folder / "covariance.h5").exists():
            options = {"damping": None, "threads": 1}
            if self.geometry == "box":
                gaussian = npcfcov.GaussianModel(true_spectrum(), **options)
                model = npcfcov.BoxModel(gaussian, response=1.5, box_volume=BOX**3)
                found = model.covariance(self.layout, volume=BOX**3, nbar=BOX_NBAR)
            else:
                settings = npcfcov.read_measurement(folder / "0000.h5").settings
                galaxies = len(self.randoms(0)) / SET_DENSITY
                options |= {
                    "random_sets": 1,
                    "random_density": settings["random_points"] / galaxies,
                }
                window = npcfcov.count_window(
                    self.randoms(0, 4), self.layout, galaxies=galaxies, threads=1
                )
                found = npcfcov.SurveyModel(
                    npcfcov.GaussianModel(self._spectrum(), **options),
                    window,
                    response=None if self.tetrahedra else 1.5,
                    edge_lmax=settings["edge_lmax"],
                    disconnected="counts",
                ).covariance(self.layout)
            npcfcov.write_covariance(path, found)
        return npcfcov.read_covariance(path)

    def paths(self, folder: Path) -> list[Path]:
        """Every mock's file, made first if `folder` lacks it."""
        paths = [folder / f"{index:04}.h5" for index in range(self.count)]
        folder.mkdir(parents=True, exist_ok=True)
        for batch in range(self.count // BATCH):
            own, start = paths[batch * BATCH : (batch + 1) * BATCH], time.process_time()
            if not all(path.exists() for path in own):
                for path, measurement in zip(own, self._measure(batch), strict=True):
                    npcfcov.write_measurement(path, measurement)
                points, seconds = measurement.settings["points"], time.process_time() - start
                print(f"{path}: {points} galaxies, {seconds / BATCH:.2f} CPU-s each", flush=True)
        return paths


ENSEMBLES = {
    "trial_cone": Ensemble("cone", 60, seed=101, layout=MANY_ROWS),
    "trial_box": Ensemble("box", 60, seed=102),
    "trial_systematics": Ensemble("cone", 60, seed=103, method="pooled", systematics=True),
    "trial_small": Ensemble("small", 100, seed=104),
    "clean": Ensemble("cone", 200, seed=1, method="pooled"),
    "systematics": Ensemble("cone", 200, seed=2, method="pooled", systematics=True),
    "thin": Ensemble("thin", 200, seed=3),
    "box": Ensemble("box", 200, seed=4),
    "tetrahedra": Ensemble("sparse", 200, seed=5, tetrahedra=True),
    "shell": Ensemble("shell", 60, seed=6, layout=MANY_ROWS),
    "small": Ensemble("small", 200, seed=7),
    "five": Ensemble("cone", 60, seed=8, layout=FIVE),
}

if __name__ == "__main__":
    warnings.simplefilter("once")
    for name in sys.argv[2:] or ENSEMBLES:
        ENSEMBLES[name].paths(Path(sys.argv[1]) / name)
        ENSEMBLES[name].covariance(Path(sys.argv[1]) / name)
