"""How much shot noise is still in the monopole of a file."""

import re

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.tables.named_columns import Columns

_FREE_OF_IT = {
    "camb": "a CAMB spectrum has none",
    "class": "a CLASS spectrum has none",
    "pypower": "pypower has removed it",
    "lsstypes": "lsstypes has removed it",
    "npcfcov": "npcfcov has removed it",
}
_NAME = r"(?:p(?:k?0?)_?)?shot(?:[ _-]?noise)?|p_?sn|sn0?|poisson[ _]noise"
_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?)"
_SHOT = r"(?:the )?(?:poisson )?shot[ _-]?noise"
_GONE = r"(?:subtracted|removed|corrected)"
# In order: the first that fits a comment says whether the shot noise is still in P0.
_STATEMENTS = (
    (rf"(\b(not|be|no|without)\b( yet| been| {_SHOT})*[ -]|\bun){_GONE}", True),
    (rf"\b(no|without|before) {_SHOT} (subtraction|removal|correction)", True),
    (r"(subtract|remove)[\w ]*[=:]\s*(false|no)\b", True),
    (rf"{_GONE}|(subtract|remove)[\w ]*[=:]\s*(true|yes)\b", False),
    (rf"not includ|\b(without|no|minus|less|excluding) {_SHOT}|noise[ -]free", False),
    (r"includ[\w ]*[=:]\s*(false|no)\b", False),
    (rf"\b(includ\w+|with|contains?) {_SHOT}|{_SHOT}[^;\n]{{0,30}}\bincluded", True),
)


def remaining_shot_noise(
    source: Columns, origin: str, monopole: int, unit: float, given: float | None
) -> float | np.ndarray:
    """What to subtract from P0, in (Mpc/h)³: the amount `given`, or else the one that is stated.

    `origin` is the program that wrote the file, and `unit` the file's unit of power.
    """
    if origin in _FREE_OF_IT:
        if given:
            raise _twice(source, _FREE_OF_IT[origin])
        return 0.0
    if origin == "table":
        return given or 0.0
    remarks = "\n".join(line for line in source.preamble if re.search(r"(?i)shot|poisson", line))
    verdicts = (verdict for text, verdict in _STATEMENTS if re.search(text, remarks, re.I))
    still_in = "_raw" in source.keys[monopole] or next(verdicts, None)
    if still_in is False:
        if given:
            raise _twice(source, "its header says that it has been removed")
        return 0.0
    if given is not None:
        return given

    comments = "\n".join(source.preamble)
    # Quijote's halo spectra are raw, and give the number of halos and the side.
    if match := re.search(rf"(?i)\bNhalos\s*=\s*([1-9]\d*)\W+BoxSize\s*=\s*{_NUMBER}", comments):
        return float(match[2]) ** 3 / int(match[1])
    stated = _stated(source, comments)
    if stated is not None and (still_in or not np.any(stated)):
        return stated * unit
    if stated is not None:
        warn(
            f"{source.name}: it states a shot noise of {np.nanmean(stated) * unit:.6g} but not "
            "whether P0 still holds it, and none was subtracted: give shot_noise (that value, or 0)"
        )
    elif origin == "pylians" or still_in:
        who = "Pylians" if origin == "pylians" else "by its header, it"
        warn(
            f"{source.name}: {who} leaves the shot noise in P0, and none was subtracted: give "
            "shot_noise (the volume over the number of objects, or 0)"
        )
    return 0.0


def _stated(source: Columns, comments: str) -> float | np.ndarray | None:
    """The shot noise in a column, or else in a comment."""
    for index, key in enumerate(source.keys):
        named = re.fullmatch(rf"{_NAME}|re\{{pk0_shot\}}", key)
        if named and (column := source.attempt(index)) is not None:
            return column
    link = r"(?:[^\n=:\d]{0,24}(?:[=:]|\bof|\bis))?"
    match = re.search(rf"(?i)\b(?:{_NAME})\b{link} *{_NUMBER}(?![\d.]|\s*/)", comments)
    return float(match[1]) if match else None


def _twice(source: Columns, reason: str) -> InputError:
    return InputError(
        f"{source.name}: shot_noise would be subtracted twice, as {reason}; if it is still in the "
        "numbers, set the format to 'table'"
    )
