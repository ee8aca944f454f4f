"""The units that a column's label, or the comments above a table, state."""

import re
from collections.abc import Sequence

# A bracket after a name, with its exponent: "[Mpc/h]", "(Mpc/h)^3", but also the "(k)" of "P(k)".
BRACKET = r"\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\))(?:\^?-?\d|³)?"

_MEGAPARSECS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_PARSEC = re.compile(r"(?i)(?<![a-z])(?:h|hinv|inv|per)?([cp]??)([kmg]?)pc(?![a-gi-z])")
_LITTLE_H = re.compile(r"(?i)(?<![a-z])h(?![a-z]|_?70)|pch|h(?:inv)?[kmg]pc|little_?h")
_FOREIGN = re.compile(
    r"(?i)(?<![a-z])(?:deg(?:rees?)?|rad(?:ians?)?|arc(?:min|sec)|sr|[ck]m|pix(?:els?)?)(?![a-z])"
    r"|\[m\]"
)
_FACTOR = re.compile(
    r"[\s\[(]*(?:(\d+\.?\d*)\s*[x×*]\s*)?"
    r"(?:10\s*(?:\^|\*\*|(?=[+-]))\s*[{(]?([+-]?\d+)|(\d+\.?\d*(?:e[+-]?\d+)?))"
)
_POWER_OF_TEN = re.compile(r"10\s*(?:\^|\*\*)|\de[+-]?\d")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", "$\\")
_EXPRESSION = (
    r"(?:[-+\d \t.^*/(){}\[\]$·×⁻¹³⁴]|e(?=[-+\d])|(?<![a-z])(?:h|[cp]?[kmg]?pc)(?![a-z]))+"
)


def _unit_of(label: str) -> str:
    """The brackets of a label that may hold a unit; the whole label if it has none."""
    brackets = re.findall(BRACKET, label.translate(_SUPERSCRIPTS))
    units = [text for text in brackets if not re.fullmatch(r"\s*\((\d+|[kz](,[^)]*)?)\)", text)]
    return "".join(units) or label


def states_unit(label: str) -> bool:
    """Whether a label names a unit of length or angle, or a power of ten."""
    unit = _unit_of(label)
    return any(pattern.search(unit) for pattern in (_PARSEC, _FOREIGN, _POWER_OF_TEN))


def length_scale(label: str, power: int) -> float | None:
    """The label's unit in (Mpc/h)^`power`: 1 if it states none, None if that cannot be known.

    Examples
    --------
    >>> length_scale("x [kpc/h]", 1), length_scale("n [1e-4 h^3/Mpc^3]", -3)
    (0.001, 0.0001)
    >>> length_scale("k [1/Mpc]", -1) is None
    True
    """
    if not states_unit(label):
        return 1.0
    unit = _unit_of(label)
    parsec = _PARSEC.search(unit)
    has_h = _LITTLE_H.search(unit) or re.match(r"(?i)\s*k/h", label)
    proper = (parsec and parsec[1].lower() == "p") or re.search("(?i)physical|proper", unit)
    if not parsec or not has_h or proper or _FOREIGN.search(unit):
        return None
    factor = 1.0
    if match := _FACTOR.match(unit):
        factor = float(match[1] or 1) * float(match[3] or f"1e{match[2]}")
    elif _POWER_OF_TEN.search(unit):
        return None  # "× 10^4" may describe the unit, or what the values were multiplied by
    return factor * _MEGAPARSECS[parsec[2].lower()] ** power


def is_plain_megaparsec(label: str) -> bool:
    """Whether the unit is Mpc, which FITS and Astropy also write for want of an h."""
    return bool(re.search(r"(?i)(?<![a-z])c?mpc", _unit_of(label)))


def is_unit(cell: str) -> bool:
    """Whether a cell of a header holds a unit and nothing else."""
    text = cell.strip("[]() ")
    return bool(
        (re.fullmatch(_EXPRESSION, text, re.I) and _PARSEC.search(text))
        or _FOREIGN.fullmatch(text)
        or text in ("km/s", "m/s")
    )


def unit_in_comments(comments: Sequence[str], subject: str) -> str | None:
    """The unit of length in a remark such as "positions in kpc/h", in brackets.

    `subject` is a regular expression for what the quantity may be called.
    """
    leads = (
        rf"\b(?:{subject})(?:\([kz]\))?(?:\s+(?:are|is|given|expressed))*\s*"
        r"(?:\bin\b(?: units of)?|(?=[\[(])|units?\s*[:=])",
        r"^\s*(?:length[ _]?)?units?(?: of length)?\s*(?:[:=]|are\b|is\b)(?:\s*in\b)?",
        rf"^(?={_EXPRESSION}$)",
    )
    for lead in leads:
        pattern = rf"(?im){lead}\s*(?:comoving\s+|(physical|proper)\s+)?({_EXPRESSION})"
        for match in re.finditer(pattern, "\n".join(line[:300] for line in comments)):
            unit = re.sub(r"[\[\]]", "", match[2]).strip(" .(")
            # "in 1000 Mpc/h boxes" gives a size, not a unit.
            size = re.match(r"\(*(?!1\s*/)\d", unit) and "unit" not in match[0].lower()
            if _PARSEC.search(unit) and not size:
                return f"[{unit}{' physical' if match[1] else ''}]"
    return None


def astropy_units(lines: Sequence[str]) -> dict[str, str]:
    """By column, the units in the YAML that Astropy stores with ECSV and HDF5 tables."""
    entries = re.findall(r"\bname: ([^,}\n]+)[,\n]\s*unit: ([^,}\n]+)", "\n".join(lines))
    return {name.strip("'\" "): unit.strip("'\" ") for name, unit in entries}


def with_unit(label: str, unit: object) -> str:
    """A label followed by its unit, if it has one."""
    text = str(unit.decode(errors="replace") if isinstance(unit, bytes) else unit or "")
    return f"{label} [{text.strip('[] ')}]" if text.strip("[]-– ") else label


def angle_scale(label: str) -> float:
    """The label's unit in degrees, which is 1 if it states none."""
    units = {r"rad(ians?)?": 57.29577951308232, r"h|hr|hours?|hourangle": 15.0}
    units |= {"arcmin": 1 / 60, "arcsec": 1 / 3600}
    for names, degrees in units.items():
        if re.search(rf"(?i)[\[(_]\s*(?:{names})\s*(?:[\])]|$)", label):
            return degrees
    return 1.0


def speed_scale(label: str) -> float | None:
    """The label's unit in km/s; None if it states no unit of speed."""
    match = re.search(r"(?i)(?<![a-z])(k|c|)m\s*(?:/\s*s|[ .]s\W*-1)", _unit_of(label))
    return {"k": 1.0, "": 1e-3, "c": 1e-5}[match[1].lower()] if match else None
