"""How far that which the BOSS preset's no-fit covariance only infers can move χ².

Run it in the folder where ``npcfcov run --preset boss`` has finished. It changes one thing at a
time, and prints the change in each cap's χ² of the odd multiplets up to ``--lmax``.
"""

import argparse
from pathlib import Path

import numpy as np

import npcfcov
from npcfcov.io.provenance import read_json

RESULTS = Path("results/boss")
CAPS = "north_no_fit", "south_no_fit"


def amplitude_scatter(spectrum: npcfcov.Spectrum) -> float:
    """The relative scatter of the spectrum's amplitude, when one Nseries mock's 2PCF sets it."""
    mocks = npcfcov.read_mocks("data/nseries", order=2)
    factors = [npcfcov.match_2pcf(spectrum, [one])[1] for one in mocks]
    return float(np.std(factors, ddof=1) / np.mean(factors))


def changes(name: str, sample: npcfcov.Sample, north_area: float) -> dict[str, float]:
    spectrum = npcfcov.read_spectrum(RESULTS / name / "redshift" / "input_power.txt")
    window = npcfcov.read_survey_window(RESULTS / name / "survey_windows" / "main.h5")
    layout = sample.layout()
    data = npcfcov.read_encore(sample.data.measurement).vector(layout)
    terms = sample.covariance_model(spectrum, window=window, threads=1).polynomial(layout)

    def chi2(signal: float = 1, noise: float = 1) -> float:
        legs = np.arange(len(terms))
        matrix = np.tensordot(signal ** legs[::-1] * noise**legs, terms, 1)
        return data @ np.linalg.solve(matrix, data)

    error = amplitude_scatter(spectrum) * np.sqrt(north_area / sample.footprint.area)
    variants = {
        "no double weights": chi2(noise=1 / sample.footprint.weight_scatter),
        "1% more shot noise": chi2(noise=1.01),
        f"the spectrum higher by its error of {error:.1%}": chi2(signal=1 + error),
    }
    return {what: value / chi2() - 1 for what, value in variants.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=2)
    lmax = parser.parse_args().lmax
    settings = read_json(RESULTS / "settings.json", "settings")["settings"]["samples"]
    caps = {name: npcfcov.Sample.restore(settings[name]).with_model(lmax=lmax) for name in CAPS}
    for name, sample in caps.items():
        for what, change in changes(name, sample, caps[CAPS[0]].footprint.area).items():
            print(f"{name}, {what}: {change:+.1%}")
