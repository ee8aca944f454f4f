"""What the library raises and warns about when the input, not the code, is at fault."""

import warnings


class InputError(ValueError):
    """Bad input. The message is for the user: it names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Doubtful input. The message says what was assumed."""


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=3)


def require_positive(**values: float | None) -> None:
    """Refuse any of the named values that is given but is not a finite number above zero."""
    for name, value in values.items():
        if value is not None and not 0 < value < float("inf"):
            raise InputError(f"{name} must be a positive number, not {value}")
