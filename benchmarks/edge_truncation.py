"""How far an edge correction that stops at a low ℓ is off in a thin survey, and our estimate of it.

The mocks are clusters of ten points in slabs. Each error is the largest over the bin tuples, as a
fraction of that tuple's 000, against a correction to ℓ = 7.

    python benchmarks/edge_truncation.py
"""

import warnings

import numpy as np

from npcfcov import Catalogue, InputWarning, Layout, measure_npcf
from npcfcov.core.layout import leg_ells
from npcfcov.measure.edges.edge_truncation import opening_angles, truncation_errors

EDGES = np.linspace(20, 80, 5)


def slab(depth: float) -> tuple[Catalogue, Catalogue]:
    """Galaxies and randoms in a slab of 0.06 (Gpc/h)³."""
    rng, size = np.random.default_rng(1), np.array([depth, *2 * [np.sqrt(6e7 / depth)]])
    centres = rng.uniform(-100, size + 100, (int(2e-5 * np.prod(size + 200)), 3))
    points = np.repeat(centres, 10, axis=0) + rng.normal(0, 22, (10 * len(centres), 3))
    points = points[((points > 0) & (points < size)).all(axis=1)]
    return Catalogue(points), Catalogue(rng.uniform(0, size, (3 * len(points), 3)))


def main() -> None:
    """Print the error measured and estimated, for 000 and for the highest trusted ℓ."""
    warnings.simplefilter("ignore", InputWarning)
    print("depth  reach   000: measured estimated   highest ℓ: measured estimated")
    for depth in (40, 60, 85, 120):
        galaxies, randoms = slab(depth)
        counts, options = opening_angles(randoms, 80), {"disconnected": "counts", "threads": 1}
        best = measure_npcf(galaxies, Layout.create(EDGES, lmax=6), randoms=[randoms], **options)
        for reach in (1, 2, 3, 4):
            layout = Layout.create(EDGES, lmax=reach - 1, parity="even")
            found = measure_npcf(galaxies, layout, randoms=[randoms], **options)
            errors = abs((found.zeta - best.cut(layout).zeta) / best.zeta[0]).max(axis=1)
            highest = errors[[max(leg_ells(m)) == reach - 1 for m in layout.multiplets]].max()
            guess = truncation_errors(counts, 4, reach)
            print(
                f"{depth:5} {reach:6} {errors[0]:15.3f} {guess[0]:9.3f} {highest:21.3f} "
                f"{guess[reach - 1]:9.3f}"
            )


if __name__ == "__main__":
    main()
