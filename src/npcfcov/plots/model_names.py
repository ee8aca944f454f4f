"""Each model's one name, colour and marker, for every figure, table and page.

A name comes from the settings that the model's covariance carries, and so says what the model is,
whichever part of a config asked for it. This module needs no Matplotlib.
"""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Style(NamedTuple):
    """How a model's curves and points are drawn."""

    colour: str
    marker: str


OURS, FITTED, GAUSSIAN = "Our model, no fit", "The paper's fitted box", "Gaussian box"
# The first six are Okabe and Ito's colours, and the others Paul Tol's.
STYLES = {
    OURS: Style("#0072B2", "o"),
    FITTED: Style("#D55E00", "s"),
    GAUSSIAN: Style("#009E73", "^"),
    f"{GAUSSIAN}, damped shot noise": Style("#CC79A7", "v"),
    f"{GAUSSIAN}, P undamped": Style("#E69F00", "P"),
    "Window, no response": Style("#56B4E9", "D"),
    f"{GAUSSIAN}, cut shot noise": Style("#777777", "X"),
    f"{GAUSSIAN} + P₂, P₄": Style("#332288", "<"),
    f"{GAUSSIAN} + partial terms": Style("#882255", ">"),
    "Our model, fitted": Style("#999933", "*"),
    f"{OURS} + tree level": Style("#004488", "8"),
}
_SPARE = [
    Style(*one) for one in zip(("#663333", "#225555", "#AA4499", "#666633"), "phdH", strict=True)
]


def model_name(settings: Mapping[str, Any]) -> str:
    """The name of the model whose covariance has these `settings`."""
    window, noise = bool(settings.get("window")), settings.get("shot_noise", "exact")
    if settings.get("response") is not None:
        name = "Our model, fitted" if settings.get("fit") else OURS
    elif window:
        name = "Window, fitted" if settings.get("fit") else "Window, no response"
    elif settings.get("fit"):
        name = FITTED
    elif settings.get("damping", 1) is None and noise != "cut":
        name = f"{GAUSSIAN}, P undamped"
    else:
        name = GAUSSIAN if noise == "exact" else f"{GAUSSIAN}, {noise} shot noise"
    name += " + tree level" * bool(settings.get("tree_bias"))
    terms = {"full": " + partial terms", "partial": ", partial terms alone"}
    return name + " + P₂, P₄" * bool(settings.get("rsd")) + terms.get(settings.get("terms", ""), "")


def told_apart(names: Mapping[str, str]) -> list[str]:
    """The `names`, each followed by its key if another model has the same."""
    alike = list(names.values())
    return [f"{name} ({key})" if alike.count(name) > 1 else name for key, name in names.items()]


def model_styles(names: Iterable[str]) -> dict[str, Style]:
    """The styles of the models in one figure.

    A name that is not in the table, such as the user's own, takes the style of the entry that it
    starts with. If there is none, or another model has it, it takes a spare one by its spelling.
    """
    names = list(names)
    found = {name: STYLES[name] for name in names if name in STYLES}
    for name in (one for one in names if one not in found):
        kin = sorted((known for known in STYLES if name.startswith(known)), key=len)[-1:]
        first = zlib.crc32(name.encode()) % len(_SPARE)
        choices = [*map(STYLES.__getitem__, kin), *_SPARE[first:], *_SPARE, *STYLES.values()]
        found[name] = next((one for one in choices if one not in found.values()), _SPARE[first])
    return found
