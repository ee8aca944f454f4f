"""The mocks' mean χ² per row under the survey and box models: the tables of docs/accuracy.md.

    python benchmarks/survey_accuracy.py FOLDER [STUDY...]

A study is an ensemble of `survey_mocks.py`, or "sparse", "orders", "cloud", "five", "nseries" or
"paper". Mocks, windows and spectra are kept in FOLDER, so a run resumes where it stopped. "nseries"
reads the folders in NPCFCOV_NSERIES and NPCFCOV_BOSS, and "paper" the results of the paper preset.
"""

import argparse
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from survey_mocks import BOX, BOX_NBAR, ENSEMBLES, LAYOUT, Ensemble

import npcfcov
from npcfcov import (
    BoxModel,
    Catalogue,
    Covariance,
    Estimator,
    GaussianModel,
    Layout,
    Measurement,
    Spectrum,
    SurveyModel,
    SurveySpectrum,
    SurveyWindow,
    chi2_by_rows,
    count_window,
    match_2pcf,
    measure_response,
    read_survey_window,
    write_survey_window,
)
from npcfcov.mocks import Footprint

RESPONSE = 1.5
RANDOMS_A_GALAXY = 10
NO_CLUSTERING = Spectrum([1e-4, 10], [0, 0])


def report(name: str, model: Covariance, mocks: Covariance) -> None:
    found = chi2_by_rows(model, mocks)
    cells = [f"{rows} {mean:.3f} ± {error:.3f}" for rows, (mean, error) in found.items()]
    print(f"{name:<44}", "  ".join(cells), flush=True)


def report_fit(name: str, fit: npcfcov.Fit) -> None:
    print(f"{name}: a fit on top gives n̄ × {fit.nbar:.3f} ± {fit.nbar_error:.3f}", end=", ")
    print(f"V × {fit.volume:.3f} ± {fit.volume_error:.3f}")


def report_response(name: str, spectrum: Spectrum, measurements: list[Measurement]) -> None:
    try:
        print(f"{name}: R from the 3PCF = {measure_response(spectrum, measurements):.2f}")
    except npcfcov.InputError as error:
        print(f"{name}: {error}")


def report_attachment(
    name: str, whole: Covariance, model: Callable[[], Covariance], mocks: Covariance
) -> None:
    """What the term of `attachment_term` gains in ln L, each model at its best scale."""

    def log_likelihood(one: Covariance) -> float:
        scale, freedom = chi2_by_rows(one, mocks)["all"][0], len(mocks.samples) - 1
        return -freedom / 2 * (np.linalg.slogdet(one.matrix)[1] + one.layout.size * np.log(scale))

    with patch("npcfcov.model.corrected.multiplet_mixing.attachment", return_value=None):
        without = model()
    gain = log_likelihood(whole) - log_likelihood(without)
    report(f"{name}, no attachment (ln L {-gain:+.0f})", without, mocks)


def stored_window(path: Path, count: Callable[[], SurveyWindow]) -> SurveyWindow:
    if not path.exists():
        write_survey_window(path, count())
    return read_survey_window(path)


class Study:
    """The models of one ensemble. None of a survey's knows more than x, y, z and w of randoms."""

    def __init__(self, ensemble: Ensemble, folder: Path) -> None:
        self.ensemble, self.folder = ensemble, folder
        self.measurements = ensemble.measurements(folder)
        self.galaxies = np.mean([one.settings["points"] for one in self.measurements])
        self.spectrum = NO_CLUSTERING
        if ensemble.geometry == "box":
            self.spectrum = npcfcov.mean_spectrum(self.measurements)
        elif ensemble.clustering != "poisson":
            self.spectrum = ensemble.true_spectrum(folder)

    def mocks(self, layout: Layout | None = None) -> Covariance:
        return npcfcov.sample_covariance(self.measurements, layout or self.ensemble.layout)

    def window(self, ratio: float = RANDOMS_A_GALAXY, draw: int = 0) -> SurveyWindow:
        def count() -> SurveyWindow:
            randoms = self.ensemble.randoms(20_000 + draw, ratio)
            return count_window(randoms, self.ensemble.layout, galaxies=self.galaxies, threads=1)

        name = f"{self.ensemble.name}_window_{ratio}_{draw}.h5"
        return stored_window(self.folder / name, count)

    def gaussian(self, spectrum: Spectrum | None = None) -> GaussianModel:
        """With the noise of the randoms that the measurements record."""
        settings, noise = [one.settings for one in self.measurements], {}
        if self.ensemble.geometry != "box":
            density = np.mean([one["random_points"] for one in settings]) / self.galaxies
            noise = {"random_sets": settings[0]["random_sets"], "random_density": density}
        return GaussianModel(spectrum or self.spectrum, damping=None, threads=1, **noise)

    def model(
        self,
        layout: Layout | None = None,
        spectrum: Spectrum | None = None,
        window: SurveyWindow | None = None,
    ) -> Covariance:
        gaussian, layout = self.gaussian(spectrum), layout or self.ensemble.layout
        if self.ensemble.geometry == "box":
            box = BoxModel(gaussian, response=RESPONSE, box_volume=BOX**3)
            return box.covariance(layout, volume=BOX**3, nbar=BOX_NBAR)
        return SurveyModel(gaussian, window or self.window(), response=RESPONSE).covariance(layout)

    def papers_model(self) -> Covariance:
        """A Gaussian box; for a survey, of the effective density and volume."""
        nbar, volume = BOX_NBAR, BOX**3
        if self.ensemble.geometry != "box":
            randoms = self.ensemble.randoms(20_000, RANDOMS_A_GALAXY)
            nbar, volume = npcfcov.effective_from_randoms(randoms, galaxies=self.galaxies)
        return self.gaussian().covariance(self.ensemble.layout, nbar=nbar, volume=volume)

    def measured_spectrum(self) -> Spectrum:
        """The mean of the spectra of up to 100 of the survey's own catalogues."""
        count = min(len(self.measurements), 100)
        path = self.folder / f"{self.ensemble.name}_spectrum_{count}.txt"
        if not path.exists():
            randoms = self.ensemble.randoms(20_000, RANDOMS_A_GALAXY)
            spectrum_of = SurveySpectrum(randoms, edges=self.ensemble.layout.edges, threads=1)
            spectra = [spectrum_of(self.ensemble.galaxies(index)) for index in range(count)]
            np.savetxt(path, np.c_[spectra[0].k, np.mean([one.power[0] for one in spectra], 0)])
        return Spectrum(*np.loadtxt(path).T)


def ensemble(name: str, folder: Path) -> None:
    study = Study(ENSEMBLES[name], folder)
    mocks, clustering = study.mocks(), study.ensemble.clustering
    report(f"{name}, the paper's box", study.papers_model(), mocks)
    report(name, model := study.model(), mocks)
    if study.ensemble.geometry == "thin" and study.ensemble.method == "sets":
        within = Layout.create(LAYOUT.edges, lmax=2, bins=[b for b in LAYOUT.bins if b[-1] < 4])
        report(f"{name}, bins to 76 Mpc/h", model.cut(within), mocks.cut(within))
    if clustering != "poisson" and study.ensemble.geometry != "box":
        report(f"{name}, measured P", study.model(spectrum=study.measured_spectrum()), mocks)
    if clustering == "strong":
        report_attachment(name, model, study.model, mocks)
        report_response(name, study.spectrum, study.measurements)
    if clustering != "poisson" and study.ensemble.method == "pooled":
        survey = SurveyModel(study.gaussian(), study.window(), response=RESPONSE)
        report_fit(name, npcfcov.fit_covariance(survey, mocks, joint=True))


def sparse(folder: Path) -> None:
    """The bias and scatter of χ² from a window of one random a galaxy, against one of ten."""
    layout = Layout.create(LAYOUT.edges, lmax=1)
    for name in ("holes_strong", "thin_strong"):
        study = Study(ENSEMBLES[name], folder)
        windows = [study.window(), *(study.window(1, draw) for draw in range(1, 6))]
        mocks = study.mocks(layout)
        dense, *others = (chi2_by_rows(study.model(layout, window=w), mocks) for w in windows)
        ratios = np.array([one["all"][0] for one in others]) / dense["all"][0]
        print(
            f"{name}: one random a galaxy gives {ratios.mean():.3f} times the χ² of ten, with a "
            f"scatter of {ratios.std(ddof=1):.3f}; it states {windows[1].settings['error']:.3f}"
        )


def orders(folder: Path) -> None:
    """The 2PCF and 3PCF of the clustered ensembles."""
    for name in ("box_strong", "holes_strong_pooled", "thin_strong_pooled", "shell_strong_pooled"):
        study = Study(ENSEMBLES[name], folder)
        for order in (2, 3):
            layout = Layout.create(LAYOUT.edges, order=order, lmax=LAYOUT.lmax)
            report(f"{name}, N = {order}", study.model(layout), study.mocks(layout))


def cloud(folder: Path) -> None:
    """Up to the 5PCF, for 60 Poisson draws of a Gaussian cloud whose weights grow outwards."""

    def draw(index: int, ratio: float) -> Catalogue:
        rng = np.random.default_rng(index)
        positions = rng.normal(size=(rng.poisson(1500 * ratio), 3)) * [50, 50, 35]
        return Catalogue(positions, 1 + np.linalg.norm(positions, axis=1) / 100)

    layout, dense = Layout.create(np.linspace(10, 50, 6), order=5, lmax=1), draw(0, 20)
    paths = [folder / "cloud" / f"{index:04}.h5" for index in range(1, 61)]
    edges = Estimator(layout, randoms=[dense], threads=1).window()
    options = {"window": edges, "disconnected": "counts", "threads": 1}
    for index, path in enumerate(paths, start=1):
        if not path.exists():
            estimator = Estimator(layout, randoms=[draw(2 * index, 2)], **options)
            npcfcov.write_measurement(path, estimator.measure([draw(2 * index + 1, 1)])[0])
    gaussian = GaussianModel(NO_CLUSTERING, random_sets=1, random_density=2, threads=1)
    model = SurveyModel(gaussian, count_window(dense, layout, galaxies=1500, threads=1))
    measurements = list(npcfcov.read_mocks(paths))
    for order in (2, 3, 4, 5):
        rows = Layout.create(layout.edges, order=order, lmax=1)
        mocks = npcfcov.sample_covariance(measurements, rows)
        report(f"Poisson cloud, N = {order}", model.covariance(rows), mocks)


def five(folder: Path) -> None:
    """The connected 5PCF of the lognormal mocks on the mask, at ℓ ≤ 1 and in the first six bins."""
    layout = Layout.create(LAYOUT.edges[:7], order=5, lmax=1)
    for clustering in ("weak", "strong"):
        name = f"holes_{clustering}_pooled"
        study = Study(replace(ENSEMBLES[name], count=100, layout=layout), folder / "five")
        mocks = study.mocks()
        report(f"{name}, N = 5, the paper's box", study.papers_model(), mocks)
        report(f"{name}, N = 5", study.model(), mocks)


def nseries_inputs(folder: Path) -> tuple[Footprint, GaussianModel, SurveyWindow]:
    """A stand-in for the Nseries mocks' footprint, their matched spectrum, and the window."""
    source, boss = Path(os.environ["NPCFCOV_NSERIES"]), Path(os.environ["NPCFCOV_BOSS"])
    layout = Layout.create(np.linspace(20, 160, 11), lmax=3)
    z, n = np.loadtxt(next(boss.glob("nbar_*CMASS_North*")), usecols=(0, 3), unpack=True)
    cut = np.r_[0.43, z[(z > 0.43) & (z < 0.7)], 0.7]
    depth = {"redshift": cut, "density": np.interp(cut, z, n), "omega_m": 0.31}
    footprint = Footprint(ra=(120, 250.8), dec=(-3, 68), **depth)
    window = stored_window(
        folder / "nseries_window.h5", lambda: count_window(footprint, layout, threads=1)
    )
    table = npcfcov.read_spectrum(boss / "nseries_measured_power.txt")
    spectrum, _ = match_2pcf(table, npcfcov.read_mocks(source, order=2))
    gaussian = GaussianModel(spectrum, damping=None, random_sets=32, shared_randoms=True, threads=1)
    return footprint, gaussian, window


def nseries(folder: Path) -> None:
    """The real Nseries mocks, in a stand-in for their footprint. It also draws their figure."""
    from npcfcov.plots.chi2_figures import chi2_by_innermost_bin
    from npcfcov.plots.style import journal_style, save

    source, (footprint, gaussian, window) = os.environ["NPCFCOV_NSERIES"], nseries_inputs(folder)
    layout, spectrum = Layout.create(np.linspace(20, 160, 11), lmax=3), gaussian.spectrum
    mocks = npcfcov.sample_covariance(npcfcov.read_mocks(source), layout)
    fit = npcfcov.fit_covariance(gaussian, mocks.select(["000"]))
    models = {
        "Gaussian box, P undamped": gaussian.covariance(layout, **footprint.effective()._asdict()),
        "The paper's fitted box": gaussian.covariance(layout, nbar=fit.nbar, volume=fit.volume),
        "Window, no response": SurveyModel(gaussian, window).covariance(layout),
        "Our model, no fit": SurveyModel(gaussian, window, response=RESPONSE).covariance(layout),
    }
    for name, model in models.items():
        report(f"Nseries: {name}", model, mocks)
    with journal_style():
        figure, heading = chi2_by_innermost_bin(models, mocks), "Nseries, in a stand-in footprint"
        save(figure, [folder / "nseries.png"], heading=heading, settings=gaussian.settings)

    best, low = (
        SurveyModel(gaussian, window, response=RESPONSE),
        Layout.create(layout.edges, lmax=1),
    )
    report_fit("Nseries", npcfcov.fit_covariance(best, mocks, joint=True))
    report_fit("Nseries, ℓ ≤ 1", npcfcov.fit_covariance(best, mocks.cut(low), joint=True))
    report("Nseries, ℓ ≤ 1", whole := best.covariance(low), mocks.cut(low))
    report_attachment("Nseries, ℓ ≤ 1", whole, lambda: best.covariance(low), mocks.cut(low))
    report_response("Nseries", spectrum, list(npcfcov.read_mocks(source, order=3)))
    for order in (2, 3):
        rows = Layout.create(layout.edges, order=order, lmax=3)
        lower = npcfcov.sample_covariance(npcfcov.read_mocks(source, order=order), rows)
        report(f"Nseries, N = {order}", best.covariance(rows), lower)


def paper(results: Path) -> None:
    """The paper preset's boxes. Their mean diagonal is χ² per row less one."""
    for space in ("real", "redshift"):
        measurements = list(npcfcov.read_mocks(results / "lognormal" / space / "measurements"))
        mocks = npcfcov.sample_covariance(measurements, measurements[0].layout)
        gaussian = GaussianModel(npcfcov.mean_spectrum(measurements), damping=None, threads=1)
        box = {name: mocks.settings[name] for name in ("nbar", "volume")}
        name = f"{len(measurements)} boxes, {space} space"
        corrected = BoxModel(gaussian, response=RESPONSE, box_volume=box["volume"])
        report(f"{name}, Gaussian", gaussian.covariance(mocks.layout, **box), mocks)
        report(name, corrected.covariance(mocks.layout, **box), mocks)
        report_response(name, gaussian.spectrum, measurements)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    own = {"sparse": sparse, "orders": orders, "cloud": cloud, "five": five}
    parser.add_argument("studies", nargs="*", default=[*ENSEMBLES, *own])
    parser.add_argument("--paper-results", type=Path, default=Path("results/paper"))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*(the table (stops|starts)|Mpc/h thick)")
    others = own | {"nseries": nseries}  # no default, as it needs data that we cannot ship
    for name in arguments.studies:
        if name == "paper":
            paper(arguments.paper_results)
        elif name in others:
            others[name](arguments.folder)
        else:
            ensemble(name, arguments.folder)


if __name__ == "__main__":
    main()
