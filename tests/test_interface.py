"""The public names, as a program and a type checker see them."""

import inspect
import subprocess
import sys
from importlib import import_module

import pytest

import npcfcov


def test_every_name_and_both_modules_are_there_after_a_bare_import():
    code = (
        "import sys, npcfcov; import npcfcov.config.config_reader;"
        "assert 'numpy' not in sys.modules;"
        "npcfcov.basis.coupling, npcfcov.mocks.LognormalBox, npcfcov.Window"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(npcfcov, name) is not None for name in npcfcov.__all__)
    assert not hasattr(npcfcov, "absent")


# Where the releases' own ``__init__`` had each public name, and what their manuals imported.
RELEASED = {
    "catalogue": "Catalogue",
    "compare": "Fit fit_covariance half_inverse mean_spectrum sample_covariance summary",
    "compare.ensemble": "mean_spectrum sample_covariance",
    "compare.fit": "Fit fit_covariance",
    "compare.rows": "chi2_by_rows",
    "compare.statistics": "half_inverse summary",
    "cosmology": "Cosmology growth_rate linear_spectrum nonlinear_spectrum",
    "effective": "effective_from_density effective_from_randoms radial_density",
    "errors": "InputError InputWarning",
    "harmonics": "wigner_3j",
    "hierarchy": "measure_response",
    "io.catalogues": "read_catalogue",
    "io.densities": "read_density",
    "io.encore": "read_encore write_encore",
    "io.export": "write_blocks write_matrix_text",
    "io.mocks": "read_mocks",
    "io.spectra": "read_spectrum",
    "io.store": "read_covariance read_measurement read_window write_covariance write_window",
    "io.window": "read_survey_window write_survey_window",
    "layout": "Layout",
    "matching": "match_2pcf",
    "measure": "Estimator measure_npcf",
    "measure.survey_power": "SurveySpectrum survey_spectrum",
    "measure.window": "count_window",
    "model": "GaussianModel",
    "model.protocol": "CovarianceModel",
    "model.samples": "BoxModel SurveyModel",
    "plots.significance": "figures",
    "plots.style": "journal_style save",
    "radial": "gauss_panels shell_averaged_bessel",
    "results": "Covariance Measurement Window",
    "sample": "Sample",
    "significance": "Significance SkyPatches chi_squared",
    "spectrum": "Spectrum",
    "window": "SurveyWindow",
}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_import_gives_the_same_object(path):
    module = import_module(f"npcfcov.{path}")
    for name in RELEASED[path].split():
        assert getattr(module, name) is getattr(npcfcov, name, getattr(module, name))


def test_public_parameters_are_spelt_out():
    public = [getattr(one, name) for one in (npcfcov, npcfcov.mocks) for name in one.__all__]
    hidden = [
        thing.__name__
        for thing in filter(callable, public)
        if thing not in (npcfcov.InputError, npcfcov.InputWarning, npcfcov.CovarianceModel)
        for one in inspect.signature(thing).parameters.values()
        if one.kind is one.VAR_KEYWORD
    ]
    assert hidden == []
