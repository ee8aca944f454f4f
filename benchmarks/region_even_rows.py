"""Try the significance from regions on the connected even 4PCF.

    python benchmarks/region_even_rows.py FOLDER

The disconnected part is split to first order (`measure/regions/first_order.py`), or else shared out
by weight. The library does the first in a box with randoms; here it is made to in a survey too,
for the product of counts. Each mock is tested against the mean of the others, which is the true
model but for a noise that is allowed for.
"""

import sys
from pathlib import Path

import numpy as np
from region_mocks import BOX, BOX_NBAR, SET_DENSITY, Ensemble, true_spectrum
from scipy import special

import npcfcov
from npcfcov import Estimator, Layout
from npcfcov.core.region_parts import gaps_between
from npcfcov.measure.disconnected_part import disconnected
from npcfcov.measure.edges.basis_division import Division, basis_on_shapes
from npcfcov.measure.primary_sums import Pass
from npcfcov.measure.randoms.merged_counts import merged_counts
from npcfcov.measure.regions.first_order import first_order_sums
from npcfcov.measure.regions.region_pass import RegionPass
from npcfcov.mocks import uniform_box
from npcfcov.runtime.threads import Workers
from npcfcov.significance.far_products import far_signal, pairs_of, signal_of

BOTH = Layout.create(np.linspace(20, 68, 7), lmax=2)
EVEN = Layout.create(BOTH.edges, lmax=2, parity="even")  # 220 rows
NOISE = {"damping": None, "random_sets": 1, "random_density": SET_DENSITY, "threads": 1}


class Box:
    """Periodic boxes, through the library as it stands."""

    name, mocks = "box", Ensemble("box", 200, seed=9)

    def __init__(self) -> None:
        self.work = RegionPass(Pass(EVEN, np.full(3, BOX), 0), "auto", None)

    def parts(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A mock's parts of the full function and of the disconnected one."""
        nbar = SET_DENSITY * BOX_NBAR
        randoms = [uniform_box(box=BOX, nbar=nbar, seed=self.mocks.seed, index=index)]
        estimator = Estimator(EVEN, box=BOX, randoms=randoms, regions="auto", threads=1)
        found = estimator.measure([self.mocks.galaxies(index)])[0].regions
        return found.zeta, found.disconnected

    def covariance(self) -> npcfcov.Covariance:
        gaussian = npcfcov.GaussianModel(true_spectrum(), rsd=True, **NOISE)
        model = npcfcov.BoxModel(gaussian, response=1.5, box_volume=BOX**3)
        return model.covariance(EVEN, volume=BOX**3, nbar=BOX_NBAR)


class Survey:
    """The survey of the clean mocks, with the whole survey's edge correction on each part."""

    name, mocks = "survey", Ensemble("cone", 100, seed=10)

    def __init__(self) -> None:
        self.randoms = self.mocks.randoms(10**6, 4)
        self.work = RegionPass(Pass(BOTH, None, 0), "auto", self.randoms)
        self.work.keeps_factors = True
        options = {"randoms": [self.randoms], "edge_lmax": BOTH.lmax, "threads": 1}
        window = Estimator(BOTH, **options).window().counts
        windows = [window["4"], *(disconnected(BOTH, window, [(way,)]) for way in range(3))]
        self.divisions = [Division(one.T, *basis_on_shapes(BOTH), Workers(1)) for one in windows]

    def parts(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        work, even = self.work, [BOTH.multiplets.index(one) for one in EVEN.multiplets]
        sums = merged_counts(
            work, self.mocks.galaxies(index), self.mocks.randoms(index), Workers(1)
        )
        a, b = work.stacked(sums, "one_leg"), work.stacked(sums, "two_leg", -1.0)
        counts = [work.stacked(sums, "4"), *(first_order_sums(BOTH, a, b, [i]) for i in range(3))]
        zeta, *ways = (
            one.of_each(values.T, even).T
            for one, values in zip(self.divisions, counts, strict=True)
        )
        return zeta, sum(ways) - work.map.shares(EVEN)[:, None] * sum(ways).sum(axis=0) / 2

    def covariance(self) -> npcfcov.Covariance:
        galaxies = self.mocks.footprint.galaxies
        window = npcfcov.count_window(self.randoms, EVEN, galaxies=galaxies, threads=1)
        gaussian = npcfcov.GaussianModel(true_spectrum(), **NOISE)
        options = {"response": 1.5, "edge_lmax": BOTH.lmax, "disconnected": "counts"}
        return npcfcov.SurveyModel(gaussian, window, **options).covariance(EVEN)


def report(case: Box | Survey, folder: Path) -> None:
    """Print a line for each way to split the disconnected part."""
    folder.mkdir(parents=True, exist_ok=True)
    regions, count = case.work.map, case.mocks.count
    shares = np.tile(regions.shares(EVEN), len(EVEN.multiplets))
    paths = [folder / f"{index:04}.npy" for index in range(count)]
    for index, path in enumerate(paths):
        if not path.exists():
            zeta, first = (one.reshape(shares.shape) for one in case.parts(index))
            np.save(path, np.array([zeta - shares * first.sum(axis=0), zeta - first], np.float32))
    if not (path := folder / "covariance.h5").exists():
        npcfcov.write_covariance(path, case.covariance())
    whitening = np.linalg.inv(np.linalg.cholesky(npcfcov.read_covariance(path).matrix)).T
    every = np.array([np.load(path) for path in paths])
    totals = every[:, 0].sum(axis=1, dtype=float)
    models = (totals.sum(axis=0) - totals) / (count - 1)
    offset = (totals @ whitening).var(axis=0, ddof=1).sum() / (count - 1)  # a model's own noise
    gaps = gaps_between(regions.centres, regions.spreads, regions.box)
    pairs = pairs_of(shares.mean(axis=1), gaps, EVEN.edges[-1])
    for kind, name in enumerate(("by weight", "to first order")):
        found = [
            far_signal((one[kind] - shares * model) @ whitening, pairs)
            for one, model in zip(every, models, strict=True)
        ]
        found = [one._replace(value=one.value - offset) for one in found]
        z = np.array([one.value / np.sqrt(one.variance) for one in found])
        beyond = sum(one.tail() < special.log_ndtr(-2) for one in found)
        print(
            f"| {case.name} | {count} | {name} | {z.mean():.2f} ± {z.std(ddof=1):.2f} | {beyond} |"
        )
    # What all the mocks share in a region, beyond its share of the whole, is taken for a signal.
    own = (every[:, 1] - shares * totals[:, None]) @ whitening
    shared = signal_of(own.sum(axis=0), pairs) - sum(signal_of(one, pairs) for one in own)
    bias = shared / (count * (count - 1)) / np.mean([np.sqrt(one.variance) for one in found])
    print(f"| {case.name} | | of that, from the regions' own means | {bias:z.2f} | |")


if __name__ == "__main__":
    print(
        "| mocks | count | disconnected part | signal / error | beyond 2σ |\n" + "| --- " * 5 + "|"
    )
    for one in (Box(), Survey()):
        report(one, Path(sys.argv[1]) / f"even_{one.name}")
