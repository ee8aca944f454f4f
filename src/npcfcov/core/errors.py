"""What the library raises and warns about when the input, not the code, is at fault."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is for the user: it names the file, the place and the cause."""


class SettingError(InputError):
    """A fault in one setting. `key` is its place in a config; `cause` names others in backticks."""

    def __init__(self, key: str, cause: str) -> None:
        self.key, self.cause = key, cause
        super().__init__(self.spelt({}))

    def spelt(self, names: Mapping[str, str]) -> str:
        """The message with other `names` for the settings, such as their flags."""
        cause = re.sub(r"`([\w.]+)`", lambda key: names.get(key[1], key[1]), self.cause)
        place = names.get(self.key, self.key)
        return f"{place}: {cause}" if place else cause


class InputWarning(UserWarning):
    """Doubtful input. The message says what was assumed."""


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def recorded_warnings(*, issue: bool = True) -> Iterator[list[str]]:
    """Yield a list that, once the block ends, holds the text of each `InputWarning` in it, once.

    So warnings can be stored with the numbers that they are about. Each is then issued, unless
    `issue` leaves that to the caller. Warnings of other kinds always are.
    """
    messages: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield messages
    finally:
        for text, category in dict.fromkeys((str(one.message), one.category) for one in caught):
            messages += [text] if category is InputWarning else []
            if issue or category is not InputWarning:
                warnings.warn(text, category, stacklevel=4)


def require_positive(**values: float | None) -> None:
    """Refuse any of the named values that is given but is not a finite number above zero."""
    for name, value in values.items():
        if value is not None and not 0 < value < float("inf"):
            raise InputError(f"{name} must be a positive number, not {value}")


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a `value` that is not among the `choices`, naming one that is close."""
    if not isinstance(value, str) or value not in choices:
        close = difflib.get_close_matches(str(value).lower(), list(choices), 1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise InputError(f"unknown {what} {value!r}{hint}; the choices are {', '.join(choices)}")


def nearest(word: object, choices: Iterable[str]) -> str:
    """The choice that a misspelt `word` is most like."""
    return difflib.get_close_matches(str(word).lower(), list(choices), 1, 0)[0]
