"""What ``npcfcov analyse`` costs, and whether it finds a signal where there is none.

python benchmarks/analysis.py large FOLDER
    On lognormal surveys of 200,000 and 2 million galaxies, with 20 randoms each.
python benchmarks/analysis.py nulls FOLDER [--seeds FIRST END]
    The signal over its error in many mocks of the former.
python benchmarks/analysis.py lrg FOLDER --lrg FOLDER --peer-python PYTHON
    On SDSS's luminous red galaxies, beside measure, model and chi2 by an earlier npcfcov.
"""

import argparse
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
from timing import Cost, cost_of, npcfcov, report

from npcfcov import chi_squared, read_covariance, read_measurement, read_spectrum
from npcfcov.mocks import Footprint, TargetLognormalBox

POWER = Path(__file__).parents[1] / "tests" / "reference" / "covariance" / "nseries_power.txt"
# The same depth and density, near those of DESI's red galaxies, over 1,240 and 12,400 deg².
SKIES = {"tenth": ((0, 36), (-17.5, 17.5)), "whole": ((0, 168), (-40, 40))}


def draw(folder: Path, ra: tuple, dec: tuple, seed: int = 1, files: int = 4) -> None:
    """Write a survey's galaxies, and 20 randoms for each in so many `files`."""
    sky = Footprint(ra=ra, dec=dec, redshift=(0.4, 0.7), density=(3.95e-4,) * 2, omega_m=0.31)
    mesh = np.ceil(sky.box / 15)
    box = TargetLognormalBox(read_spectrum(POWER), box=sky.box, mesh=mesh, nbar=sky.nbar)
    folder.mkdir(parents=True, exist_ok=True)
    for index in range(files):
        points = sky.randoms(density_ratio=20 / files, seed=seed, index=index)
        np.save(
            folder / f"randoms{index}.npy", np.c_[points.positions, points.weights].astype("f4")
        )
    points = sky.cut(box.draw(seed, 0), redshift_space=False, seed=seed, index=0)
    np.save(folder / "galaxies.npy", np.c_[points.positions, points.weights].astype("f4"))


def analysed(output: Path, *arguments: object) -> tuple[Cost, str]:
    """The cost of a fresh analysis, and its answer."""
    shutil.rmtree(output, ignore_errors=True)
    cost = npcfcov("analyse", *arguments, "-o", output)
    found = json.loads((output / "chi2.json").read_text())
    words = "signal {signal:.0f} ± {signal_error:.0f}, noise per row {noise_per_row:.3f}"
    return cost, f"{words.format(**found)}, {len(found['warnings'])} warning(s)"


def large(options: argparse.Namespace) -> None:
    for name, sky in SKIES.items():
        if not (galaxies := options.folder / name / "galaxies.npy").exists():
            draw(galaxies.parent, *sky)
        randoms = sorted(galaxies.parent.glob("randoms*.npy"))
        count = len(np.load(galaxies, mmap_mode="r"))
        found = analysed(galaxies.parent / "analysis", galaxies, "--randoms", *randoms)
        report(f"analyse, {count:,} galaxies", *found)


def nulls(options: argparse.Namespace) -> None:
    """Mocks of the smaller survey, which have no signal. Their measurements are kept."""
    ratios, chances = [], []
    for seed in range(*options.seeds):
        folder = options.folder / str(seed)
        if not ((output := folder / "analysis") / "chi2.json").exists():
            draw(folder, *SKIES["tenth"], seed, files=1)
            analysed(output, folder / "galaxies.npy", "--randoms", folder / "randoms0.npy")
        data = read_measurement(output / "measurement.h5")
        with warnings.catch_warnings(action="ignore"):
            found = chi_squared(data, read_covariance(output / "covariance.h5"))
        ratios.append(found["signal"] / found["signal_error"])
        chances.append(found["signal_p"])
        print(seed, "{signal:.0f} ± {signal_error:.0f}, p = {signal_p:.2g}".format(**found))
    print(f"signal / error is {np.mean(ratios):.2f} ± {np.std(ratios, ddof=1):.2f}", end=", ")
    print(f"from {min(ratios):.1f} to {max(ratios):.1f}; the least p is {min(chances):.2g}")


def lrg(options: argparse.Namespace) -> None:
    galaxies, randoms = (options.lrg.resolve() / f"{one}.txt.gz" for one in ("galaxies", "randoms"))
    files = [galaxies, "--randoms", randoms]
    common = [*files, "--reader", "{omega_m: 0.31}", "--bins", 20, 160, 10, "--threads", 1]
    model = "--response 1.5 --damping none --noise-of z.h5 --lmax 4 --parity odd -o c.h5"
    commands = [
        [
            "measure",
            *common,
            *["--method", "pooled", "--disconnected", "counts", "--lmax", "5", "-o", "z.h5"],
        ],
        ["model", "--data", *common, *model.split()],
        ["chi2", "--data", "z.h5", "--covariance", "c.h5", "-o", "chi2.json"],
    ]
    options.folder.mkdir(parents=True, exist_ok=True)
    peer, theirs = [options.peer_python, "-m", "npcfcov"], 0.0
    for command in commands:
        cost = cost_of(peer + command, cwd=options.folder, variables={"PYTHONPATH": ""})
        report(f"the peer's {command[0]}", cost)
        theirs += cost.cpu
    cost, answer = analysed(options.folder / "analysis", *files, "--omega-m", 0.31)
    report("analyse", cost, f"{cost.cpu / theirs:.2f} of the peer's; {answer}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["large", "nulls", "lrg"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, default=(18, 61), help="first and end")
    parser.add_argument("--lrg", type=Path, help="holds galaxies.txt.gz and randoms.txt.gz")
    parser.add_argument("--peer-python", help="of an environment with the earlier npcfcov")
    chosen = parser.parse_args()
    {"large": large, "nulls": nulls, "lrg": lrg}[chosen.study](chosen)
