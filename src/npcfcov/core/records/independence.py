"""Check that what a test takes as independent is: its patches, and its mocks and its covariance."""

from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout
from npcfcov.core.records.measurement_record import Record
from npcfcov.core.records.record_comparison import random_gain

_SLIGHT_BIAS = 0.25  # standard deviations


def are_independent(one: Record, other: Record, layout: Layout, names: tuple[str, str]) -> bool:
    """Whether two patches have no galaxies in common. Shared galaxies or randoms draw a warning."""
    both = " and ".join(names)
    if one.catalogue and other.catalogue and (share := one.catalogue.shared_with(other.catalogue)):
        warn(
            f"{both} have galaxies in common, about {share:.0%} of the smaller, so they are not "
            "independent: the p-values of the two together are wrong, and there is no cross-patch "
            "statistic. Cut them so that they do not overlap"
        )
        return False
    if one.randoms and other.randoms and one.random_density and one.random_sets:
        # The tuples made of randoms alone are the same noise in both.
        alone = one.random_density**-layout.order / one.random_sets / random_gain(one, layout.order)
        common = alone * one.randoms.shared_with(other.randoms)
        if (bias := common * layout.size**0.5) > _SLIGHT_BIAS:
            warn(
                f"{both} were measured against the same randoms, so {common:.1%} of their noise is "
                f"not independent, and looks like a signal of {bias:.1f}σ to the cross-patch "
                "statistic. Give each its own --randoms"
            )
    return True
