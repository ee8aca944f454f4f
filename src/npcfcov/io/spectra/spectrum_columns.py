"""Which columns of a table are k and the multipoles, and what their labels say they hold."""

import re
from collections.abc import Sequence

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.tables.column_labels import column_key
from npcfcov.io.tables.column_units import length_scale, states_unit
from npcfcov.io.tables.named_columns import Columns, Reference

# What a column may hold in place of P, and the power of length in its unit.
QUANTITIES = {"power": 3, "k_power": 2, "delta2": 0, "log10": 3, "ln": 3}

# The mean k of a bin's modes comes before its centre.
_K_NAMES = (
    *("k", "kavg", "k_avg", "keff", "k_eff", "kmean", "k_mean", "k/h", "kh", "k_h", "k3d"),
    *("kmeasured", "k_measured", "kave", "wavenumber"),
    *(f"k{gap}{word}" for word in ("mid", "cen", "center", "centre") for gap in ("", "_")),
)
_POWER_NAMES = [
    (
        *(f"{stem}{ell}" for stem in ("p", "p_", "pk", "pk_", "power_", "pell", "p_ell")),
        *(f"pk{ell}_raw", f"re{{pk{ell}_raw}}", *others),
    )
    for ell, others in {
        0: ("monopole", "p", "pk", "p_k", "power", "plin", "p_lin", "pk_lin"),
        2: ("quadrupole",),
        4: ("hexadecapole",),
    }.items()
]
_MODES_NAMES = ("nmodes", "n_modes", "modes", "nmodes3d", "number_of_modes")
KNOWN_KEYS = frozenset(_K_NAMES + _MODES_NAMES).union(*_POWER_NAMES)

_P = r"p(?:k|_k)?(?:_?(?:\d|lin|nl|m|mm|g|gg))?"
_FORMS = {
    "log10": r"(?:log_?10|lg)_?\(?(.+?)\)?",
    "ln": r"ln_?\(?(.+?)\)?",
    "log": r"log(?!normal)_?\(?(.+?)\)?",
    "k_power": rf"k[*·×_]?({_P})|({_P})[*·×]k",
    "delta2": r"(?:delta|δ)(?:_[a-z]+)?(?:\^|\*\*|_)?(?:2|²|sq(?:uared)?)(?:_?[a-z]+)?"
    rf"|k(?:\^|\*\*)?[3³][*·×]?({_P})/\(?2\*?(?:pi|π)(?:\^|\*\*)?[2²]\)?",
}
_NOT_K = re.compile(r"[rs](_?(mid|avg|cen|eff))?|sep(aration)?|theta|ell|l|z|redshift")
_NOT_POWER = re.compile(
    r"^(xi|ξ|corr|c_?l$|c_?ell|t$|t_?k$|transfer|bk?$|ratio|sigma|err|std|var|k$|k_)|[*/^+²³]"
    r"|_(err|error|std|var|sigma|shot|ratio)\b|^im\{|^(p_?)?(shot|sn$)"
    r"|dimensionless|_(log|ln)\d*$|-(sn|shot)"
)
_REMARK = re.compile(
    r"(?i)(?<![\w^])k(\s*(\^|\*\*)\s*[\d.]+|[²³])?\s*[*·×]?\s*P_?\d?\s*\(k|\bk\s*[*·×]\s*P"
    r"|(delta|Δ)\s*(\^\s*2|²)|dimensionless power|\b(log_?(10)?|ln)[ (]+P\b"
    r"|\b(xi|ξ)_?\d?\s*\([rs]\)|correlation function|transfer function"
)


def meaning(label: str) -> tuple[str, str]:
    """What a column holds, as one of `QUANTITIES` or ``log``, and the key of the thing itself.

    Examples
    --------
    >>> meaning("k*P0(k) [(Mpc/h)^2]"), meaning("log10(k)"), meaning("P2")
    (('k_power', 'p0'), ('log10', 'k'), ('power', 'p2'))
    """
    text = re.sub(r"^\d+:|\[[^\]]*\](\^?-?\d)?|[\s$\\]", "", label.lower())
    text = re.sub(r"(?<=[\^_])\{(\w+)\}", r"\1", text)
    text = re.sub(r"(?<!log)(?<!log10)(?<!ln)(?<!lg)\(k(,[^)]*)?\)", "", text)
    for spelling in (text, column_key(text)):
        for quantity, pattern in _FORMS.items():
            if match := re.fullmatch(pattern, spelling):
                inner = column_key(next(filter(None, match.groups()), "p"))
                if quantity in ("k_power", "delta2") and inner not in KNOWN_KEYS:
                    inner = "p"
                if inner in KNOWN_KEYS:
                    return quantity, inner
    if bracketed := re.search(r"[\[(](log_?10|ln|log)\b", label.lower()):
        return bracketed[1].replace("_", ""), column_key(label)
    return "power", column_key(label)


def ends_in_modes(source: Columns) -> bool:
    """Whether the last column of a table with no known label holds counts, unlike its P0."""
    if len(source.labels) < 3 or KNOWN_KEYS & set(source.keys):
        return False
    power, last = source.attempt(1), source.attempt(len(source.labels) - 1)
    if power is None or last is None:
        return False
    counts = (last == np.round(last)).all() and last.min() >= 0 and last.max() > 0
    return bool(counts and (power != np.round(power)).any())


def choose_columns(
    source: Columns, columns: Sequence[Reference] | None, *, quantity_given: bool
) -> tuple[list[int], int | None]:
    """The indices of k and the multipoles, and that of the mode counts."""
    modes = next((i for i, key in enumerate(source.keys) if key in _MODES_NAMES), None)
    if columns is not None:
        if not isinstance(columns, list | tuple) or not 2 <= len(columns) <= 4:
            raise InputError(f"columns must list k, P0 and optionally P2 and P4, not {columns!r}")
        chosen = [source.index(reference) for reference in columns]
        if len(set(chosen)) < len(chosen):
            raise InputError(f"{source.name}: the option 'columns' lists a column twice")
        return chosen, modes

    found = [_find(source, names) for names in (_K_NAMES, *_POWER_NAMES)]
    if found[0] is not None and found[1] is not None:
        if found[2] is None and found[3] is not None:
            raise InputError(
                f"{source.name}: it has P4 but no P2; choose with the option 'columns'"
            )
        _warn_of_rivals(source, found[1])
        return [index for index in found if index is not None], modes

    width = len(source.labels)
    if ends_in_modes(source):
        modes = width = width - 1
    labelled = KNOWN_KEYS & set(source.keys)
    k_first = width == 2 and found[0] in (0, None) and found[1:] in ([None] * 3, [1, None, None])
    if not 2 <= width <= 4 or (labelled and not k_first):
        raise _unclear(source, source.describe())
    if not quantity_given:
        _check_order(source, width, k_named=found[0] is not None)
    return list(range(width)), modes


def _find(source: Columns, names: Sequence[str]) -> int | None:
    """The column with one of the `names`, or else the one that holds a function of it."""
    if (index := source.find(*names)) is not None:
        return index
    found = [i for i, label in enumerate(source.labels) if meaning(label)[1] in names]
    return found[0] if len(found) == 1 else None


def _unclear(source: Columns, reason: str) -> InputError:
    return InputError(
        f"{source.name}: cannot tell which columns are k, P0, P2 and P4: {reason}. List them in "
        "the option 'columns'"
    )


def _warn_of_rivals(source: Columns, monopole: int) -> None:
    rivals = [
        source.labels[i]
        for i, key in enumerate(source.keys)
        if i != monopole
        and (key in _POWER_NAMES[0] or re.fullmatch(r"pk?_?(nl|non_?lin(ear)?|halofit)", key))
    ]
    if rivals:
        warn(
            f"{source.name}: {source.labels[monopole]} was taken as P0, and not "
            f"{', '.join(rivals)}; choose with the option 'columns'"
        )


def _check_order(source: Columns, width: int, *, k_named: bool) -> None:
    """Columns are about to be taken as k P0 [P2 [P4]]: object if header or values say otherwise."""
    # Any comment with the right number of words passes for a header, so unknown words prove little.
    labels = [] if any("=" in label for label in source.labels) else source.labels[:width]
    keys = [column_key(label) for label in labels]
    unknown = [label for label in labels[1:] if meaning(label)[0] == "power"]
    is_header = k_named or (bool(keys) and bool(re.fullmatch(r"k(_.*|\W.*|.{0,6})", keys[0])))
    other = [key for key in map(column_key, unknown) if _NOT_POWER.search(key)]
    if (keys and _NOT_K.fullmatch(keys[0])) or any(
        is_header or key.startswith(("xi", "corr")) for key in other
    ):
        raise _unclear(source, source.describe())
    if remark := _REMARK.search(" \n".join(line[:300] for line in source.preamble)):
        warn(
            f"{source.name}: its header mentions {remark[0]!r}, but column 2 was taken as P(k). "
            "Say what it holds with the option 'quantity'"
        )
    elif is_header and unknown and (width > 2 or not keys[1].startswith(("p", "spec"))):
        warn(
            f"{source.name}: {source.describe()}; they were taken as "
            f"{', '.join(('k', 'P0', 'P2', 'P4')[:width])}. List them in the option 'columns'"
        )

    if width > 2:
        values = np.array([source.read(i) for i in range(width)])
        _check_values(source, *values[:, np.isfinite(values).all(axis=0)])


def _check_values(source: Columns, k: np.ndarray, monopole: np.ndarray, *rest: np.ndarray) -> None:
    """Object to unnamed columns whose values are unlike those of P0, P2 and P4."""
    if len(k) > 2 and (abs(monopole - k)[:-1] <= 1.01 * abs(np.diff(k))).mean() > 0.8:
        raise _unclear(source, "column 2 looks like a second k")
    for number, values in enumerate(rest, 3):
        if len(k) > 4 and np.ptp(monopole) > 0 and np.ptp(values) == 0 and values[0] != 0:
            raise _unclear(source, f"column {number} is constant, like a shot noise")
        # The relative error of P0 falls as 1 / k in linear bins, and k^-1.5 in logarithmic ones.
        if len(k) > 9 and min(k.min(), monopole.min(), values.min()) > 0 and np.ptp(k) > 0:
            x, y = np.log(k), np.log(values / monopole)
            line = np.polyfit(x, y, 1)
            if -1.7 < line[0] < -0.8 and np.std(y - np.polyval(line, x)) < 0.1:
                warn(
                    f"{source.name}: column {number} was taken as a multipole, but looks like the "
                    "error of P0. List the columns in the option 'columns'"
                )


def read_wavenumbers(
    source: Columns, index: int, quantity: str | None, length_unit: float | None
) -> tuple[np.ndarray, float]:
    """k in the file's unit, and that unit in h/Mpc."""
    held = meaning(source.labels[index])[0]
    if held == "log":
        held = quantity if quantity in ("log10", "ln") else _which_logarithm(source, index)
    return _unlogged(source.read(index), held), _unit(source, index, "k", -1, length_unit)


def read_power(
    source: Columns, index: int, k: np.ndarray, quantity: str | None, length_unit: float | None
) -> tuple[np.ndarray, float]:
    """One multipole in (Mpc/h)³, given k in h/Mpc, and the unit in which the file has it."""
    held = quantity or meaning(source.labels[index])[0]
    if held == "log":
        held = _which_logarithm(source, index)
    if quantity is None and held == "power" and "dimensionless" in source.labels[index].lower():
        raise InputError(
            f"{source.name}: {source.labels[index]!r} is not P(k) in (Mpc/h)³; say what it is with "
            "the option 'quantity'"
        )
    exponent = QUANTITIES[held]
    unit = _unit(source, index, r"P_?k?\d?|power", exponent, length_unit) if exponent else 1.0
    values = _unlogged(source.read(index), held) * unit
    with np.errstate(all="ignore"):
        if held == "delta2":
            values = values * 2 * np.pi**2 / k**3
        return values / k if held == "k_power" else values, unit


def _unlogged(values: np.ndarray, held: str) -> np.ndarray:
    with np.errstate(over="ignore"):
        return 10**values if held == "log10" else np.exp(values) if held == "ln" else values


def _which_logarithm(source: Columns, index: int) -> str:
    raise InputError(
        f"{source.name}: {source.labels[index]!r} does not say which logarithm it is: set the "
        "option 'quantity' to log10 or ln"
    )


def _unit(
    source: Columns, index: int, subject: str, exponent: int, length_unit: float | None
) -> float:
    """A column's unit in (Mpc/h)^`exponent`. `length_unit` serves those that state none we know."""
    label = source.unit(index, subject)
    stated = length_scale(label, exponent)
    if length_unit is not None and (stated is None or not states_unit(label)):
        return length_unit**exponent
    if stated is None:
        raise InputError(
            f"{source.name}: the column {label!r} must be converted to h/Mpc and (Mpc/h)³: give "
            "the file's unit of length in Mpc/h, which is h for Mpc, as the option length_unit"
        )
    return stated
