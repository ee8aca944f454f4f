"""Which of the `Estimator`'s options go together. One that would have no effect is refused."""

from npcfcov.core.errors import InputError, require_choice, require_positive
from npcfcov.core.layout import Layout
from npcfcov.measure.edges.disconnected_factors import PRODUCTS
from npcfcov.measure.randoms.random_methods import METHODS
from npcfcov.measure.regions.region_pass import require_regions

_HIGHEST_ORDER, _HIGHEST_ELL = 6, 10


def refuse_unused(reason: str, unused: bool, **given: bool) -> None:
    """Refuse the options that are `given`, where they would be `unused`."""
    for name in given:
        if unused and given[name]:
            raise InputError(f"{name} {reason}: leave it out")


def check_options(
    layout: Layout,
    *,
    is_box: bool,
    random_files: int,
    has_window: bool,
    method: str,
    random_sets: int | None,
    edge_lmax: int | None,
    disconnected: str,
    encore_disconnected: bool,
    volume_term: str,
    k_max: float | None,
    regions: int | str | None,
) -> None:
    """Raise an `InputError` for the first fault."""
    if layout.order > _HIGHEST_ORDER or layout.lmax > _HIGHEST_ELL:
        raise InputError(f"the estimator stops at N = {_HIGHEST_ORDER}, ℓ = {_HIGHEST_ELL}")
    require_choice("method", method, METHODS)
    require_choice("disconnected", disconnected, tuple(PRODUCTS))
    pooled, of_counts = method == "pooled", disconnected == "counts"
    if not is_box and not random_files and not (pooled and has_window):
        raise InputError("give the side of a periodic box, or the randoms of a survey")
    if pooled and is_box:
        raise InputError(
            "the method 'pooled' is for a survey; a periodic box is fastest with no randoms"
        )
    refuse_unused("is for the method 'sets'", pooled, random_sets=random_sets is not None)
    refuse_unused("needs randoms", not random_files, random_sets=random_sets is not None)
    refuse_unused(
        "is for a survey, not a periodic box",
        is_box,
        edge_lmax=edge_lmax is not None,
        window=has_window,
        disconnected=of_counts,
        encore_disconnected=encore_disconnected,
    )
    refuse_unused(
        "is for a periodic box without randoms",
        not is_box or bool(random_files),
        volume_term=volume_term != "fourier",
    )
    refuse_unused("is for a periodic box", not is_box, k_max=k_max is not None)
    refuse_unused(
        "is for the 4PCF",
        layout.order < 4,
        disconnected=of_counts,
        encore_disconnected=encore_disconnected,
    )
    refuse_unused("is for a product of means", of_counts, encore_disconnected=encore_disconnected)
    if random_sets is not None and random_files not in (1, random_sets):
        raise InputError(f"{random_files} random catalogues cannot make {random_sets} sets")
    require_positive(k_max=k_max)
    if regions is not None:
        require_regions(regions, layout)
