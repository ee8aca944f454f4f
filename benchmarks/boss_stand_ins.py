"""How far the stand-ins of the BOSS preset's no-fit covariance can move χ².

Run it in the folder where ``npcfcov run --preset boss`` has finished. It changes one thing at a
time, and prints the change in each cap's χ² of the odd multiplets up to ``--lmax``.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import npcfcov
from npcfcov.io.provenance import read_json
from npcfcov.io.survey_window_files import read_survey_window
from npcfcov.sample import Sample

RESULTS = Path("results/boss")
DOUBLED = 0.08  # the share of galaxies that also stand for a neighbour without a redshift
COVERED = 0.93  # the share of the outline that small holes and incompleteness leave
# For each cap: the scatter of the spectrum's amplitude when one 2PCF sets it. North's is that among
# the Nseries mocks, and South's is larger by the root of the ratio of their areas.
AMPLITUDE_ERROR = {"north_no_fit": 0.015, "south_no_fit": 0.025}


def as_a_strip(survey: dict) -> dict:
    """A footprint of the same area that is half as tall and twice as wide."""
    height = np.ptp(np.sin(np.radians(survey["dec"])))
    top = np.degrees(np.arcsin(height / 4))
    return survey | {"ra": [0, 2 * np.ptp(survey["ra"])], "dec": [-top, top]}


def changes(name: str, sample: Sample) -> dict[str, float]:
    spectrum = npcfcov.read_spectrum(RESULTS / name / "redshift" / "input_power.txt")
    stored = read_survey_window(RESULTS / name / "survey_windows" / "main.h5")
    layout = sample.layout()
    data = npcfcov.read_encore(sample.data.measurement).vector(layout)
    terms = sample.covariance_model(spectrum, window=stored, threads=1).polynomial(layout)
    strip = replace(sample, survey=as_a_strip(sample.survey)).covariance(spectrum, threads=1)

    def rescaled(signal: float = 1, noise: float = 1, volume: float = 1) -> np.ndarray:
        legs = np.arange(len(terms))
        return np.tensordot(signal ** legs[::-1] * noise**legs / volume, terms, 1)

    weights = (1 + 3 * DOUBLED) / (1 + DOUBLED)
    variants = {
        "the same area, twice as wide": strip.matrix,
        f"holes in {1 - COVERED:.0%} of a larger outline": rescaled(1, 1 / COVERED, 1 / COVERED),
        f"{DOUBLED:.0%} of galaxies with double weight": rescaled(noise=weights),
        "5% fewer galaxies": rescaled(noise=1 / 0.95),
        "the spectrum higher by its error": rescaled(signal=1 + AMPLITUDE_ERROR[name]),
    }
    base = data @ np.linalg.solve(rescaled(), data)
    return {what: data @ np.linalg.solve(one, data) / base - 1 for what, one in variants.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=2)
    lmax = parser.parse_args().lmax
    samples = read_json(RESULTS / "settings.json", "settings")["settings"]["samples"]
    for name in AMPLITUDE_ERROR:
        for what, change in changes(
            name, Sample.restore(samples[name]).with_model(lmax=lmax)
        ).items():
            print(f"{name}, {what}: {change:+.1%}")
