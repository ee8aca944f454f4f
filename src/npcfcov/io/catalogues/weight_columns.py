"""Which columns make a catalogue's weights, and whether the result can be a weight."""

import re

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.catalogues import survey_formats as surveys
from npcfcov.io.catalogues.column_roles import Roles
from npcfcov.io.tables.named_columns import Reference

_LIKE_A_WEIGHT = re.compile(
    r"weight(?!ed)|wg?ht|wgt|fkp|^wt?_|_wt?$"
    r"|^w(ts?|tot(al)?|sys(tot)?|comp|cp|noz|fc|rf|star|see|col|zfail|pip|iip)\d*$"
)
_ADVICE = "list the weight's columns in the option 'columns', or give weight: [] for none"
_FILL_VALUES = (999, 9999, 99999, 999999)


def weight_columns(roles: Roles, format: str, *, on_sky: bool) -> list[Reference]:
    """The columns that go into the weight. Others that are named like weights are reported."""
    source = roles.columns
    if "weight" in roles.mapping:
        return roles.references("weight")
    if format in surveys.FIDUCIAL_OMEGA_M:
        return list(surveys.weight_columns(format, source))

    chosen = roles.references("weight") if roles.has("weight") else []
    names = [key.split("/")[-1] for key in source.keys]
    if chosen and names[source.index(chosen[0])] == "w" and {"u", "v"} <= set(names):
        raise InputError(f"{roles.name}: beside u and v, w may be a velocity: {_ADVICE}")
    unused = {
        source.labels[i]: name
        for i, name in enumerate(names)
        if i not in chosen and i not in roles.mapped_columns() and not name.endswith(".mask")
    }
    certain = [label for label, name in unused.items() if _LIKE_A_WEIGHT.search(name)]
    # W1 to W4 are also the bands of WISE.
    likely = certain + [label for label, name in unused.items() if re.fullmatch(r"w\d?", name)]
    likely += [label for label in source.unreadable if re.search(r"(?i)weight|^wt?$", label)]
    advice = f"set the option 'format' to its survey, or {_ADVICE}"
    if certain and on_sky:
        raise InputError(f"{roles.name}: it has the weights {', '.join(certain)}: {advice}")
    if likely:
        warn(f"{roles.name}: the weights {', '.join(likely)} were not used: {advice}")
    return chosen


def read_weights(
    roles: Roles, references: list[Reference], format: str, fkp_power: float | None
) -> np.ndarray | None:
    """The weights of the rows kept, from which those of weight zero are then removed."""
    if not references:
        roles.used["weight"] = "1"
        return None
    factors = [roles.column(reference) for reference in references]
    titles = [roles.title(reference) for reference in references]
    if format in surveys.FIDUCIAL_OMEGA_M and "weight" not in roles.mapping:
        weights, roles.used["weight"] = surveys.survey_weights(format, roles, factors, fkp_power)
    else:
        weights, roles.used["weight"] = np.prod(factors, axis=0), " × ".join(titles)
    counted = weights != 0
    roles.keep(counted, "a weight other than zero")
    for title, factor in zip(titles, factors, strict=True):
        if title != "nbar" and (doubt := _doubt(roles, factor[counted])):
            warn(f"{roles.name}: the weight {title} {doubt}. Mend it, or {_ADVICE}")
    return weights[counted]


def _doubt(roles: Roles, weights: np.ndarray) -> str | None:
    """Why a column is unlikely to hold weights, if it is."""
    negative = weights < 0
    if negative.any() and not negative.all():
        return (
            f"is negative for {negative.sum()} of {len(weights)} objects, from "
            f"{roles.place(int(np.argmax(negative)))} on, as for missing values or for randoms "
            "appended to the data"
        )
    sizes = abs(weights)
    median = np.median(sizes[:: len(sizes) // 10_000 + 1])
    if median > 1e9:
        return f"is typically {median:.3g}, like a mass or an identifier"
    if len(sizes) > 20 and (np.diff(sizes) == 1).all():
        return "counts the rows"
    # A long tail is sound. One that ends far beyond a gap, or on a fill value, is not.
    tail = np.append(median, np.sort(sizes[sizes > median])) if sizes.max() > 50 * median else None
    if tail is not None and median > 0:
        jump = (tail[1:] / tail[:-1]).max()
        if jump > 50 or (tail[-1] in _FILL_VALUES and jump > 5):
            row = int(np.argmax(sizes))
            return (
                f"is {weights[row]:g} in {roles.place(row)}, against a median of {median:.3g}, "
                "like a mark for a missing value"
            )
    return None
