"""What fibre collisions, and randoms that borrow the galaxies' redshifts, do to the covariance.

Each lognormal mock of a small patch with CMASS's n(z) is measured with and without each effect, so
most of the mocks' noise cancels in the ratio of the variances. Finished mocks are kept in FOLDER.
"""

import argparse
from pathlib import Path

import numpy as np
from cmass_patches import SPECTRUM, footprint

from npcfcov import Estimator, GaussianModel, Layout, SurveyModel, count_window, read_spectrum
from npcfcov.core.layout import is_odd
from npcfcov.mocks import TargetLognormalBox

LAYOUT = Layout.create(np.linspace(20, 70, 6), lmax=2)
RANDOMS = 4  # for each target
LOSSES = {
    "no effect": {},
    "collisions within 62″": {"collision_arcsec": 62},
    "those, and failures up to 7.2%": {"collision_arcsec": 62, "double_weights": 0.072},
}
BORROWED = "the galaxies' redshifts"


def measured(patches: list, box: TargetLognormalBox, index: int) -> np.ndarray:
    """One mock's connected 4PCF for each of the `LOSSES`, and then with `BORROWED` redshifts."""
    mock, keys = box.draw(0, index), {"seed": 0, "index": index}
    cuts = [one.cut(mock, redshift_space=False, **keys) for one in patches]
    results = []
    for catalogues, lender in ((cuts, None), (cuts[:1], cuts[0])):
        randoms = patches[0].randoms(density_ratio=RANDOMS, redshifts_from=lender, **keys)
        options = {"random_sets": 1, "disconnected": "counts", "threads": 1}
        results += Estimator(LAYOUT, randoms=[randoms], **options).measure(catalogues)
    return np.array([one.cut(LAYOUT).connected for one in results])


def modelled(patches: list, box: TargetLognormalBox) -> np.ndarray:
    """The model's variances for each of the `LOSSES`, against the same randoms."""
    variances = []
    for patch in patches:
        density = RANDOMS * patches[0].galaxies / patch.galaxies * patch.weight_scatter
        gaussian = GaussianModel(
            box.expected_spectrum(), damping=None, random_sets=1, random_density=density, threads=1
        )
        window = count_window(patch, LAYOUT, threads=1)
        model = SurveyModel(gaussian, window, response=1.5, disconnected="counts")
        variances.append(np.diag(model.covariance(LAYOUT).matrix).reshape(LAYOUT.shape))
    return np.array(variances)


def report(vectors: np.ndarray, model: np.ndarray) -> None:
    """Each effect's factor on the variance, with its error from resampling the mocks.

    One lognormal mock can hold most of the variance. So the factor for a typical mock is given too:
    the geometric mean of the factors on each mock's squared distance from the median.
    """
    odd = np.array(list(map(is_odd, LAYOUT.multiplets)))
    groups = {"even": ~odd, "odd": odd, "000": np.arange(len(odd)) == 0}
    draws = np.random.default_rng(0).integers(len(vectors), size=(200, len(vectors)))
    variances = np.array([vectors[one].var(axis=0) for one in [slice(None), *draws]])
    variances /= variances[0, 0]
    squares = (vectors - np.median(vectors, axis=0)) ** 2
    squares /= np.median(squares[:, 0], axis=0)
    worst = squares[:, 0, ~odd].sum(axis=(1, 2))
    print(f"  one mock holds {worst.max() / worst.sum():.0%} of the even rows' variance")
    for effect, name in enumerate([*LOSSES, BORROWED][1:], 1):
        print(f"  {name}")
        for group, rows in groups.items():
            with_it, without = (variances[:, i, rows].mean(axis=(1, 2)) for i in (effect, 0))
            ratio = with_it / without
            line = f"    {group:4} {ratio[0]:.3f} ± {ratio[1:].std():.3f}"
            own = np.log(squares[:, :, rows].mean(axis=(2, 3)))
            logs = own[:, effect] - own[:, 0]
            typical = np.exp(logs.mean())
            line += f", typically {typical:.3f} ± {typical * logs.std() / np.sqrt(len(logs)):.3f}"
            if effect < len(model):
                line += f", the model {np.mean(model[effect, rows] / model[0, rows]):.3f}"
            print(line)


def study(folder: Path, share: float, count: int) -> None:
    patches = [footprint(share, **losses) for losses in LOSSES.values()]
    sides, nbar = patches[0].box, patches[0].nbar
    box = TargetLognormalBox(
        read_spectrum(SPECTRUM), box=sides, mesh=np.ceil(sides / 10), nbar=nbar
    )
    paths = [folder / f"{share}_{index}.npy" for index in range(count)]
    for index, path in enumerate(paths):
        if not path.exists():
            np.save(path, measured(patches, box, index))
    print(f"{count} mocks of {patches[0].area:.0f} deg², with {patches[0].galaxies:,.0f} targets")
    report(np.array(list(map(np.load, paths))), modelled(patches, box))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--mocks", type=int, nargs=2, default=[180, 48], help="small, large")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for share, count in zip((0.008, 0.032), options.mocks, strict=True):
        study(options.folder, share, count)
