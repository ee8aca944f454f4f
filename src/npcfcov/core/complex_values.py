"""Complex input as the real numbers that are stored. No imaginary part is lost unseen."""

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, is_odd

_ROUNDING = 1e-6  # of the largest value


def real_part(values: ArrayLike, what: str) -> np.ndarray:
    """Values that should be real, as floats. Messages begin with `what`.

    An imaginary part beyond rounding draws a warning, and one that outweighs the real is refused.
    """
    array = np.asarray(values)
    if np.iscomplexobj(array):
        kept, lost = (abs(np.nan_to_num(part)).max(initial=0) for part in (array.real, array.imag))
        if lost > kept:
            raise InputError(f"{what} must be real, but is mostly imaginary")
        if lost > _ROUNDING * kept:
            warn(f"{what} is complex: imaginary parts of up to {lost:.3g} were dropped")
        array = array.real
    return np.asarray(array, dtype=float)


def stored_values(values: ArrayLike, layout: Layout, name: str) -> np.ndarray:
    """The real vector that is stored for real or complex `values` on the rows of `layout`.

    A multiplet of even parity is real. One of odd parity is imaginary, and is stored as −iζ; if it
    is given as real numbers, they are taken to be −iζ already.

    Returns
    -------
    (layout.size,) array

    Raises
    ------
    InputError
        If the shape is not the layout's, a value is masked or not finite, or a multiplet has a
        real or an imaginary part that its parity rules out.
    """
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values")
    try:
        array = np.asarray(values, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers") from None
    if array.shape not in (layout.shape, (layout.size,)):
        raise InputError(
            f"{name} has shape {array.shape}, but the covariance has {layout.size} rows: "
            f"{layout.shape[0]} multiplets × {layout.shape[1]} bin tuples"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite values")
    array, odd = array.reshape(layout.shape), np.array([is_odd(m) for m in layout.multiplets])
    if np.linalg.norm(array[odd].imag) > np.linalg.norm(array[odd].real):
        array = np.where(odd[:, None], -1j * array, array)
    lost = abs(array.imag).max(axis=1)
    if lost.max() > _ROUNDING * abs(array).max():
        worst = int(lost.argmax())
        cause = (
            "the odd multiplets must be imaginary (ζ) or all real (−iζ), and {} is not"
            if odd[worst]
            else "the even multiplet {} must be real, and has an imaginary part"
        )
        raise InputError(f"{name} is complex: {cause.format(layout.labels[worst])}")
    return array.real.ravel()
