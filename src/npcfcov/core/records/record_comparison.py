"""Compare two records, and say what differs, what that does to χ², and how to mend it.

The sizes assume that shot noise rules the covariance, which then goes as 1 / (V n̄^N). Clustering
makes most of them smaller.
"""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.core.records.measurement_record import Record

_CHANCE = 4  # standard deviations by which two draws of one sample may differ in number
# (Mpc/h)³: it makes a survey's number of galaxies vary. Found on lognormal mocks like CMASS.
_LARGE_SCALE_POWER = 5e4
_SLIGHT = 0.02  # a difference below this passes


class Difference(NamedTuple):
    """What each of two records has, what that does to the χ² of the first, and the remedy."""

    what: str
    first: str
    second: str
    effect: float | str  # a factor on χ², or words
    advice: str


class Findings(NamedTuple):
    """The names of the `CHECKS` that found a difference, and of those that lacked a field."""

    differing: list[str]
    unchecked: list[str]


# A check gives a difference, False if there is none, or None if it cannot be made.
Verdict = Difference | bool | None


def _geometry(one: Record, other: Record, layout: Layout) -> Verdict:
    if not (one.geometry and other.geometry):
        return None
    if (alike := one.geometry.is_like(other.geometry)) is not False:
        return None if alike is None else False
    effect: float | str = "That can move χ² by any factor"
    volumes = one.geometry.volume, other.geometry.volume
    if volumes[0] and volumes[1]:
        size = volumes[1] / volumes[0]
        noise = _noise_ratio(one, other) or size  # without the numbers, at the same density
        effect = size * (noise / size) ** layout.order if math.isfinite(noise) else effect
    what = "footprint" if False in (one.geometry.periodic, other.geometry.periodic) else "box"
    first, second = str(one.geometry), str(other.geometry)
    if what == "footprint" and one.geometry.periodic == other.geometry.periodic:
        second += " with another place or shape"
    advice = "Check the order of the files, and use the same --randoms or --box for both"
    return Difference(f"their {what}", first, second, effect, advice)


def _noise_ratio(one: Record, other: Record) -> float | None:
    """The first's shot noise over the second's, in the same volume."""
    if one.effective_galaxies and other.effective_galaxies:
        return other.effective_galaxies / one.effective_galaxies
    return other.galaxies / one.galaxies if one.galaxies and other.galaxies else None


def _are_same_galaxies(one: Record, other: Record) -> bool:
    return one.catalogue is not None and one.catalogue == other.catalogue


def _number_tolerance(one: Record, other: Record) -> float:
    """By what fraction the numbers of galaxies may differ and still be of one sample."""
    if _are_same_galaxies(one, other):
        return _SLIGHT / 2
    variance = 0.0
    for record in (one, other):
        count = record.galaxies or record.effective_galaxies or math.inf
        # Scattered weights make Σ w² vary more, and by this much if they are lognormal.
        scatter = (
            count / record.effective_galaxies
            if record.galaxies and record.effective_galaxies
            else 1
        )
        variance += scatter**4 / count
        if record.geometry and record.geometry.periodic is False:
            variance += _LARGE_SCALE_POWER / (record.geometry.volume or 1e8)
    return max(_SLIGHT, _CHANCE * math.sqrt(variance))


def _galaxies(one: Record, other: Record, layout: Layout) -> Verdict:
    if (noise := _noise_ratio(one, other)) is None:
        return None
    if not 0 < noise < math.inf:
        what = "their galaxies' shot noise"
        return Difference(what, "it", "none", "χ² will be far too high", "Give the model --nbar")
    if one.geometry and other.geometry:
        if one.geometry.is_like(other.geometry) is False:
            return False  # the geometry's message has it
        if {one.geometry.periodic, other.geometry.periodic} == {None, False}:
            return None  # an effective volume and density, which count no galaxies
    tolerance = _number_tolerance(one, other)
    what, advice = (
        "their number of galaxies",
        "Give the model these galaxies with --data, or their --nbar",
    )
    if abs(math.log(noise)) < tolerance:
        # The scatter of the weights is much the same in every draw.
        if not (one.galaxies and other.galaxies):
            return False
        noise *= one.galaxies / other.galaxies
        if abs(math.log(noise)) < max(_SLIGHT, tolerance / 2):
            return False
    if one.galaxies and other.galaxies and abs(math.log(one.galaxies / other.galaxies)) < tolerance:
        what, advice = (
            "their galaxies' weights",
            "Give the model these galaxies with --data and --reader",
        )
    return Difference(what, _count(one), _count(other), noise**layout.order, advice)


def _count(record: Record) -> str:
    count, effective = record.galaxies or record.effective_galaxies, record.effective_galaxies
    if count and effective and effective < 0.99 * count:
        return f"{count:,.0f} galaxies, worth {effective:,.0f} of equal weight"
    return f"{count:,.0f} galaxies"


def random_gain(record: Record, order: int, denser: float = 1.0) -> float:
    """The factor by which the randoms raise the variance, if they were so much `denser`."""
    if not (record.random_sets and record.random_density):
        return 1.0
    share = 1 / (record.random_density * denser)
    alone = share**order if record.shared_randoms else 0.0
    return 1 + ((1 + share) ** order - 1 - alone) / record.random_sets


def _sets(record: Record) -> str:
    if not (record.random_sets and record.random_density):
        return "no randoms, so it lacks their noise"
    sets = f"{record.random_sets:.3g} set(s) worth {record.random_density:.3g} randoms a galaxy"
    return f"{sets}, shared by all mocks" if record.shared_randoms else sets


def _random_noise(one: Record, other: Record, layout: Layout) -> Verdict:
    if one.random_sets is None or other.random_sets is None:
        return None
    gain, room = random_gain(one, layout.order), 1 + _number_tolerance(one, other)
    low, high = (random_gain(other, layout.order, denser) for denser in (room, 1 / room))
    if low / (1 + _SLIGHT / 2) <= gain <= high * (1 + _SLIGHT / 2):
        return False
    advice = "Measure all with the same --randoms, and give the model their noise with --noise-of"
    factor = gain / random_gain(other, layout.order)
    return Difference("their random sets", _sets(one), _sets(other), factor, advice)


def _random_spacing(one: Record, other: Record, layout: Layout) -> Verdict:
    if 0 in (one.random_sets, other.random_sets):
        return False
    if not (one.random_spacing and other.random_spacing):
        return None
    gain = random_gain(one, layout.order)
    if one.random_spacing == other.random_spacing or gain < 1 + _SLIGHT:
        return False
    words = {
        "poisson": "Poisson points",
        "regular": "points more regular than Poisson, such as a grid or a Halton sequence",
        "clumped": "points more clumped than Poisson",
    }
    effect = f"That can move χ² by the randoms' share of the noise, which is {1 - 1 / gain:.0%}"
    if "regular" in (one.random_spacing, other.random_spacing):
        effect += ", and a grid can fake a signal many times the noise"
    first, second = words[one.random_spacing], words[other.random_spacing]
    return Difference("their kind of randoms", first, second, effect, "Give Poisson --randoms")


def _edge_correction(one: Record, other: Record, layout: Layout) -> Verdict:
    if _is_box(one) or _is_box(other) or layout.order == 2:
        return False
    if one.edge_lmax is None or other.edge_lmax is None:
        return None
    # Once both go beyond the rows, the rest is slight.
    if one.edge_lmax == other.edge_lmax or min(one.edge_lmax, other.edge_lmax) > layout.lmax:
        return False
    first, second = (f"it up to ℓ = {record.edge_lmax}" for record in (one, other))
    effect = f"That moves the rows with ℓ = {layout.lmax}, by tens of percent in a thin survey"
    advice = f"Measure with --lmax {layout.lmax + 1} or more"
    return Difference("their edge correction", first, second, effect, advice)


def _is_box(record: Record) -> bool:
    return bool(record.geometry and record.geometry.periodic)


def _choice(field: str, what: str, effect: str, advice: str, *, of_surveys: bool) -> "Check":
    """The check of a `field` that must be the same. Some are options `of_surveys` alone."""

    def check(one: Record, other: Record, layout: Layout) -> Verdict:
        if of_surveys and (_is_box(one) or _is_box(other)):
            return False
        if field == "disconnected" and layout.order < 4:
            return False
        first, second = getattr(one, field), getattr(other, field)
        if first is None or second is None:
            if of_surveys:  # a model, which records its random sets, serves either choice
                return None if None in (one.random_sets, other.random_sets) else False
            return False if first is second and _are_same_galaxies(one, other) else None
        words = "it measured with {!r}" if of_surveys else "{} space"
        return first != second and Difference(
            what, words.format(first), words.format(second), effect, advice
        )

    return check


Check = Callable[[Record, Record, Layout], Verdict]

CHECKS: dict[str, Check] = {
    "geometry": _geometry,
    "galaxies": _galaxies,
    "space": _choice(
        "space",
        "their space",
        "Redshift space has more power, which moves χ² by tens of percent or more",
        "Use the spectrum, the --growth-rate and the mocks of the data's space",
        of_surveys=False,
    ),
    "method": _choice(
        "method",
        "their method for the randoms",
        "That moves χ² through the randoms' noise, by a few percent or more",
        "Use one --method for all",
        of_surveys=True,
    ),
    "disconnected part": _choice(
        "disconnected",
        "how their disconnected part was edge-corrected",
        "In a thin survey 'means' can double χ²",
        "Measure all with --disconnected counts",
        of_surveys=True,
    ),
    "edge correction": _edge_correction,
    "random noise": _random_noise,
    "random spacing": _random_spacing,
}
# What the measurements of one sample have in common however they were made.
OF_THE_SAMPLE = ("geometry", "galaxies", "space")

# The fields of a record that may differ, and why.
HARMLESS = {
    "catalogue": "another draw has the same noise; galaxies that serve twice are looked for apart",
    "randoms": "another draw has the same noise; patches that share theirs are looked for apart",
    "mocks": "other mocks have the same noise; those that serve twice are looked for apart",
    "random_points": "their number acts through `random_density` alone",
    "random_weights": "their weights act through `random_density` alone",
}


def compare_records(
    one: Record,
    other: Record,
    layout: Layout,
    names: tuple[str, str],
    *,
    subject: str = "they",
    checks: Collection[str] = tuple(CHECKS),
    refuse: bool = False,
) -> Findings:
    """Warn of each difference that bears on the rows of `layout`.

    Parameters
    ----------
    one, other : Record
        What was measured, and what it is held against.
    layout : Layout
    names : two str
        Their files.
    subject : str
        What the message calls the two: "the mocks".
    checks : names of `CHECKS`
    refuse : bool
        Raise an `InputError` in place of the warning, where the result could have no meaning.
    """
    verdicts = {name: CHECKS[name](one, other, layout) for name in CHECKS if name in checks}
    found = {name: one for name, one in verdicts.items() if isinstance(one, Difference)}
    for what, first, second, effect, advice in found.values():
        if not isinstance(effect, str):
            sigmas = abs(effect - 1) * math.sqrt(layout.size / 2)
            effect = (
                f"That multiplies χ² by about {effect:.3g} if shot noise rules, which is "
                f"{sigmas:.1f} standard deviations for {layout.size} rows"
            )
        message = (
            f"{subject} differ in {what}: {names[0]} has {first}, but {names[1]} has "
            f"{second}. {effect}. {advice}"
        )
        if refuse:
            raise InputError(message)
        warn(message)
    return Findings(list(found), [name for name, verdict in verdicts.items() if verdict is None])
