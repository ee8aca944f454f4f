"""Short float32 vectors for Numba kernels.

Numba's auto-vectoriser cannot keep dozens of running sums in registers, so the kernels spell their
vectors out. These are LLVM's portable vector types: LLVM splits them to fit any processor. Arrays
are addressed as flat memory, and no bounds are checked.

The operations need Numba, so they are imported only when it asks for one to compile a kernel.
"""

from pathlib import Path
from typing import Any

from npcfcov.measure.kernels.simd.target import LANES, NATIVE, UNIT_FLOATS, aligned, has_fast_append
from npcfcov.runtime.jit.machine_code import address_of

__all__ = ["LANES", "NATIVE", "UNIT_FLOATS", "aligned", "has_fast_append"]


def __getattr__(name: str) -> Any:
    if not name.startswith("_") and name not in ("keys", "monomials", "sums", "vector"):
        from npcfcov.measure.kernels.simd import keys, monomials, sums, vector

        for module in (vector, keys, sums, monomials):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(name)


def monomial_order(lmax: int) -> list[int]:
    """For each sum, its monomial in `harmonics.monomials_to_harmonics`."""
    return [
        ell**2 + ell + signed
        for m in range(lmax + 1)
        for ell in range(m, lmax + 1)
        for signed in ((m, -m) if m else (0,))
    ]


def monomial_loop(lmax: int) -> int:
    """The address of the loop for `lmax`, for `add_monomials`."""

    def build() -> tuple[Any, str]:
        from npcfcov.measure.kernels.simd.monomials import build_loop

        return build_loop(lmax)

    return address_of(Path(__file__), f"monomials {lmax}", build)
