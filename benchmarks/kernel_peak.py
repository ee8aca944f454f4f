"""How near the two kernels of a 4PCF pass come to this processor's peak, in single precision.

The peak is measured too, by a loop of independent multiply–adds. Each figure is the best of many
short runs in turn, on Poisson points at 2.5 times the paper's density: those of a D − R pass.
"""

import time
from collections.abc import Callable

import numpy as np
from timing import processor

from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.isotropic_products import Products
from npcfcov.measure.kernels.simd import NATIVE
from npcfcov.measure.primary_sums import Pass
from npcfcov.numerics.isotropic_basis import real_coupling
from npcfcov.runtime.jit import kernel

LAYOUT, DENSITY, BOX = Layout.create(np.linspace(20, 160, 11), lmax=4), 3.75e-4, 630.0
# A pair needs 13 operations for its direction, 23 for the powers of z and of x + iy, and 41 to add
# 25 monomials. Finding the pair and its bin counts for nothing.
PER_PAIR = 13 + 23 + 41
TURNS, SUMS = 500_000, 9
COUPLED_PAIRS = 20  # of the 45 pairs of bins: each triple holds one of these


@kernel(allocates=False)
def multiply_and_add(values: np.ndarray, totals: np.ndarray) -> None:
    """Three loads for every nine multiply–adds, so that only those limit it."""
    running = simd.zeros(SUMS, NATIVE)
    factors = (
        simd.load(values, 0, NATIVE),
        simd.load(values, 1, NATIVE),
        simd.load(values, 2, NATIVE),
    )
    for turn in range(TURNS):
        running = simd.add_products(values, (turn & 127) * NATIVE, 2 * NATIVE, running, factors)
    simd.add_totals(totals, 0, running)


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    positions = np.random.default_rng(0).random((round(DENSITY * BOX**3), 3)) * BOX
    work, points = Pass(LAYOUT, np.full(3, BOX), 0), (positions, np.ones(len(positions)))
    cells, chunk, products = work.cells(*points), work.chunks(*points)[10], Products(LAYOUT)
    fields, values = work.fields(chunk, cells), simd.aligned((256, NATIVE))
    values[:], weights = 1, np.ones(fields.shape[2], np.float32)
    jobs = (
        lambda: multiply_and_add(values, np.zeros(SUMS)),
        lambda: work.fields(chunk, cells),
        lambda: products(fields, weights),
    )
    loop, pairs, sums = np.min([list(map(seconds, jobs)) for _ in range(40)], axis=0)
    peak = 2 * TURNS * SUMS * NATIVE / loop
    print(f"{processor()}\npeak {peak / 1e9:.0f} GFLOP/s")
    pairs /= len(chunk.weights) * DENSITY * shell_volumes(work.edges).sum()
    print(f"pairs {pairs * 1e9:.1f} ns each: {PER_PAIR / pairs / peak:.0%} of the peak")
    # One multiply–add for each entry of a 3-j symbol, and for each term of a dot product.
    entries = sum(np.count_nonzero(real_coupling(one)) for one in LAYOUT.multiplets)
    terms = len(LAYOUT.bins) * sum(2 * one[2] + 1 for one in LAYOUT.multiplets)
    sums /= len(weights)
    share = 2 * (COUPLED_PAIRS * entries + terms) / sums / peak
    print(f"products {sums * 1e6:.1f} µs a primary: {share:.0%} of the peak")


if __name__ == "__main__":
    main()
