"""Time samples of the authors' covariance code (Moctobers/npcf_cov), from a copy of it.

Its imports of nbodykit, mcfit and dask serve only parts that are not timed, so they are stubbed.
Its f table is timed on a few entries; the blocks then read a table of the right size and keys,
whose values do not affect their time.
"""

import contextlib
import importlib.util
import io
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations_with_replacement, product
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import scipy.integrate

from npcfcov.core.layout import Multiplet, all_multiplets, is_odd

CENTRES = np.arange(27.0, 160, 14)
K_POINTS, S_POINTS, TUPLES = 5000, 4100, 120
GROUPS = [f"block1_case{n}" for n in range(1, 5)]


def _cpu(function: Callable[[], Any]) -> float:
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        function()
    return time.process_time() - start


class AuthorsCode:
    """Their model for 10 bins, set up on their own grids."""

    def __init__(self, folder: Path) -> None:
        names = (
            "nbodykit",
            "nbodykit.cosmology",
            "nbodykit.cosmology.correlation",
            "mcfit",
            "dask",
            "dask.array",
        )
        stubs: dict[str, Any] = {name: mock.MagicMock() for name in names}
        stubs["nbodykit.lab"] = ModuleType("lab")
        stubs["nbodykit.lab"].numpy = np
        file = next(folder.glob("model_4PCF*.py"))
        spec = importlib.util.spec_from_file_location("peer", file)
        module = importlib.util.module_from_spec(spec)
        import sympy.physics.wigner  # noqa: F401  so that it outlives the patch below

        with (
            mock.patch.dict(sys.modules, stubs),
            mock.patch.object(scipy.integrate, "cumtrapz", create=True),
        ):
            spec.loader.exec_module(module)
        module.int = lambda value: (
            int(np.asarray(value).item()) if isinstance(value, np.ndarray) else int(value)
        )
        k = np.linspace(1e-4, 5, K_POINTS)
        with contextlib.redirect_stdout(io.StringIO()):
            self.model = module.model_cov_4PCF(
                SimpleNamespace(), shot_noise=0, k_in=k, Pk_in=k, vol=1e9, r_in=CENTRES, ndim=TUPLES
            )
        self.model.init_arrs()
        self.model.ss = np.linspace(1e-5, 1000, S_POINTS)
        self.model.dss, self.model.Pk = self.model.ss[1], k

    def f_table_seconds(self) -> float:
        """One entry's time × the entries that ℓ ≤ 4 needs."""
        self.model.jn_s = {0: np.ones((S_POINTS, K_POINTS))}
        self.model.jn_bar_r = {0: np.ones((len(CENTRES), K_POINTS))}
        one = min(
            _cpu(lambda: self.model.calc_flll([0, 0, 0], CENTRES[:2]).sum(axis=1)) for _ in range(5)
        )
        triads = sum(min(a, b) + 1 for a, b in product(range(5), repeat=2))
        return one * triads * (len(CENTRES) + 1) ** 2

    def terms(self, row: Multiplet, column: Multiplet) -> int:
        """The integrals over s that it does for each element of a block."""
        model = self.model
        permuted = (
            model.permute_ell_GH(list(row), list(column), g, i)
            for g, i in product(GROUPS, range(6))
        )
        return sum(len(model.get_lambda_pp_noperm(*ells)) for ells in permuted)

    def block_seconds(self, multiplet: Multiplet) -> float:
        """One whole auto block."""
        self.model.ells_comb2 = [(multiplet, multiplet)]
        self.model.flll = defaultdict(lambda: np.ones(S_POINTS))
        self.model.GLs_dict = defaultdict(lambda: 1.0)
        return _cpu(self.model.get_4pcf_cov_model)

    def all_blocks_seconds(self, timed: dict[Multiplet, float]) -> float:
        """Every block to ℓ = 4 on or above the diagonal, by a line through the `timed` blocks."""
        slope, fixed = np.polyfit([self.terms(m, m) for m in timed], list(timed.values()), 1)
        pairs = combinations_with_replacement(all_multiplets(4, 4), 2)
        return sum(fixed + slope * self.terms(a, b) for a, b in pairs if is_odd(a) == is_odd(b))
