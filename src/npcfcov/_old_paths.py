"""Modules that a release had under another name, so that a program that imports them still runs.

They are those that held a public name, or that the manual imported from.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "catalogue": "core.catalogue",
    "compare.ensemble": "compare.mock_ensemble",
    "compare.fit": "compare.kl_fit",
    "compare.rows": "compare.row_groups",
    "compare.statistics": "compare.half_inverse_test",
    "cosmology": "core.cosmology",
    "effective": "core.effective_volume",
    "errors": "core.errors",
    "harmonics": "numerics.harmonics",
    "hierarchy": "model.measured_response",
    "io.densities": "io.catalogues.density_tables",
    "io.export": "io.covariance_export",
    "io.mocks": "io.measurement_files",
    "io.store": "io.hdf5_store",
    "io.window": "io.survey_window_files",
    "layout": "core.layout",
    "matching": "model.spectrum_matching",
    "model.protocol": "core.model_protocol",
    "model.samples": "model.corrected",
    "plots.significance": "plots.significance_figures",
    "radial": "numerics.radial_integrals",
    "results": "core.results",
    "spectrum": "core.spectrum",
    "window": "core.survey_window",
}


class OldPaths(MetaPathFinder, Loader):
    """Answers an import of an old name with the module itself, not a copy of it."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:  # type: ignore[override]
        package, _dot, inner = name.partition(".")
        return ModuleSpec(name, self) if package == "npcfcov" and inner in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        home = MOVED[module.__name__.removeprefix("npcfcov.")]
        sys.modules[module.__name__] = import_module(f"npcfcov.{home}")
