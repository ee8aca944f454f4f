"""`measure_npcf`: the estimator as one call, for one catalogue."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.layout import Layout
from npcfcov.core.results import Measurement, RandomCounts
from npcfcov.measure.estimator import Estimator


def measure_npcf(
    catalogue: Catalogue,
    layout: Layout,
    *,
    box: ArrayLike | None = None,
    randoms: Sequence[Catalogue] = (),
    method: str = "sets",
    random_sets: int | None = None,
    edge_lmax: int | None = None,
    window: RandomCounts | None = None,
    disconnected: str = "means",
    encore_disconnected: bool = False,
    volume_term: str = "fourier",
    k_max: float | None = None,
    regions: int | str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Measurement:
    """Measure one catalogue. The other parameters are those of `Estimator`.

    It estimates the paper's Eq. 23, averaged over the bins.

    Returns
    -------
    Measurement
        With its lower orders.

    Raises
    ------
    InputError
        As `Estimator` does.

    Examples
    --------
    >>> options = {"method": "pooled", "disconnected": "counts"}
    >>> measure_npcf(galaxies, layout, randoms=[randoms], **options).zeta.shape
    (2, 10)
    """
    estimator = Estimator(
        layout,
        box=box,
        randoms=randoms,
        method=method,
        random_sets=random_sets,
        edge_lmax=edge_lmax,
        window=window,
        disconnected=disconnected,
        encore_disconnected=encore_disconnected,
        volume_term=volume_term,
        k_max=k_max,
        regions=regions,
        threads=threads,
        progress=progress,
    )
    return estimator.measure([catalogue])[0]
