"""Every test of a measurement, in one call."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError, recorded_warnings, require_choice, warn
from npcfcov.core.results import Covariance, Measurement
from npcfcov.significance import patch_records
from npcfcov.significance import patch_vectors as vectors
from npcfcov.significance.cross_patch import cross_statistic, null_test
from npcfcov.significance.mock_checks import check_mocks
from npcfcov.significance.mode_compression import amplitude, t_squared, t_squared_by_modes
from npcfcov.significance.null_laws import chi_squared_tail, rank, significance
from npcfcov.significance.patch_vectors import Patch, Vector
from npcfcov.significance.region_signal import add_region_signal
from npcfcov.significance.summary_text import report

COMPRESSIONS = ("variance", "signal")


class Significance(Mapping[str, Any]):
    """What `chi_squared` found: a mapping with the keys of the JSON of ``npcfcov chi2``.

    Printing it gives the results in words.

    Examples
    --------
    >>> chi_squared(measurement, covariance)["rows"]
    20
    """

    def __init__(self, values: dict[str, Any], patches: list[Patch], t2: np.ndarray) -> None:
        self._values, self.patches, self._t2 = values, patches, t2

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __str__(self) -> str:
        gaps = [f"  {gap}" for gap in self["unchecked"]]
        return "\n".join(
            [report(self), *["Not checked, for want of a record:"] * bool(gaps), *gaps]
        )

    def by_modes(self, points: int = 25) -> list[dict[str, Any]]:
        """T² and its significance for up to `points` numbers of modes, from 1 to those asked for.

        Each p-value holds for a number chosen beforehand, not for the best of them.
        """
        counts = np.unique(np.linspace(len(self._t2), 1, min(points, len(self._t2))).round())
        return [t_squared(self._t2[p - 1], p, self.patches) for p in map(int, counts)]

    def record(self) -> dict[str, Any]:
        """Everything as plain JSON values, with `by_modes` if T² was asked for."""
        return dict(self) | ({"by_modes": self.by_modes()} if "t2" in self else {})


def chi_squared(
    data: Vector | Sequence[Vector],
    covariance: Covariance | Sequence[Covariance],
    *,
    mocks: Iterable[Vector] | Iterable[Iterable[Vector]] | None = None,
    mocks_of: int | None = None,
    model: Vector | None = None,
    template: Vector | None = None,
    modes: int | None = None,
    compression: str = "variance",
    covariance_error: float | None = None,
    names: Sequence[str] | None = None,
) -> Significance:
    """Test a measurement against zero or a model: χ² = Σ ζᵀ C⁻¹ ζ, summed over patches.

    A *patch* is a part of the sky whose noise is independent of the others'. Several patches on
    the same rows also get the cross-patch statistic and its null test.

    Measurements that were made with `regions` also get a significance from the data alone, which
    holds when the covariance is wrong: "signal" is what a real signal adds to χ², with
    "signal_error" and "signal_p", and "noise_per_row" is the data's noise over the covariance's.

    What each covariance and set of mocks records of its sample is compared with the data's, and
    a difference draws a warning. "unchecked" lists what one of them does not record.

    Parameters
    ----------
    data : Measurement or array, or a list with one for each patch
        Cut to the covariance's rows, and less its disconnected part unless the covariance is that
        of the full function. An array is already on those rows.
    covariance : Covariance, or a list with one for each patch
        It sets the rows that are tested.
    mocks : iterable of Measurement or arrays, or a list with one such set for each patch
        They are treated exactly as the data are. One set for several patches is dealt out among
        them and rescaled by their covariances.
    mocks_of : int, optional
        The index of the patch that such a single set imitates. Without it, the first is assumed.
    model : Measurement or array, optional
        What to test against; zero by default.
    template : Measurement or array, optional
        The shape of a signal, whose amplitude is fitted.
    modes : int, optional
        Compress each patch to this many eigenvectors of its covariance, and give T². Each patch
        needs more mocks than modes.
    compression : {"variance", "signal"}
        Keep the modes of least variance, or those of the template's highest signal to noise.
    covariance_error : float, optional
        The fraction of χ² that an error in the covariances could account for. The result then
        has that error, and the least significance within it.
    names : list of str, optional
        What to call the patches; by default their measurements' names.

    Returns
    -------
    Significance
        Each statistic by its name, such as ``result["chi2"]``. Printed, it gives the summary.

    Raises
    ------
    InputError
        If the rows do not match, a covariance has no inverse, or the mocks are too few or are
        those that a sample covariance was made from.

    Examples
    --------
    >>> result = chi_squared(measurement, covariance, mocks=mocks, modes=5)
    >>> result["rows"], result["mocks"], 0 < result["t2_p"] < 1
    (20, 30, True)
    """
    require_choice("compression", compression, COMPRESSIONS)
    if compression == "signal" and (template is None or modes is None):
        raise InputError("compression by signal to noise needs a template and a number of modes")
    if modes is not None and mocks is None:
        raise InputError("T² needs mocks: it takes the covariance of the modes from them")
    if mocks_of is not None and mocks is None:
        raise InputError("the patch that the mocks imitate is named, but there are no mocks")
    if covariance_error is not None and not 0 < covariance_error < 1:
        raise InputError(f"the covariance's error is a fraction below 1, not {covariance_error}")

    with recorded_warnings() as messages:
        patches = _patches(data, covariance, model, names)
        unchecked = [gap for patch in patches for gap in patch_records.check_covariance(patch)]
        is_independent = patch_records.patches_are_independent(patches)
        checks = []
        if mocks is not None:
            checks = _add_mocks(patches, vectors.mock_sets(mocks), mocks_of, unchecked)
        count = min(0 if patch.mocks is None else len(patch.mocks) for patch in patches)
        whitened = [patch.whiten(patch.residuals(count)) for patch in patches]
        values = _chi_squared(patches, whitened)
        if checks:
            values["mock_checks"] = checks
        if covariance_error:
            error = covariance_error * values["chi2"]
            least = chi_squared_tail(values["chi2"] - error, values["rows"])
            values |= {"chi2_error": error} | significance(least, "least_")
        signals: list[Any] = [None] * len(patches)
        shapes = None
        if template is not None:
            shapes = [vectors.theory(template, p.covariance, "the template") for p in patches]
            values |= amplitude(
                whitened, [p.whiten(t) for t, p in zip(shapes, patches, strict=True)]
            )
            signals = shapes if compression == "signal" else signals
        add_region_signal(values, patches, shapes)
        t2 = np.zeros(0)
        if modes is not None:
            each = [t_squared_by_modes(p, modes, s) for p, s in zip(patches, signals, strict=True)]
            t2 = np.sum(each, axis=0)
            values |= t_squared(t2[-1], modes, patches) | {"compression": compression}
            for patch, own, entry in zip(patches, each, values["patches"], strict=True):
                entry |= t_squared(own[-1], modes, [patch])
        if len(patches) > 1 and is_independent:
            values |= _between_patches(patches, count)
    return Significance(values | {"unchecked": unchecked, "warnings": messages}, patches, t2)


def _patches(
    data: Any,
    covariance: Covariance | Sequence[Covariance],
    model: Vector | None,
    names: Sequence[str] | None,
) -> list[Patch]:
    covariances = [covariance] if isinstance(covariance, Covariance) else list(covariance)
    listed = isinstance(data, list | tuple) and not any(map(np.isscalar, data))
    parts = list(data) if listed else [data]
    if not parts or len(parts) != len(covariances) or (names and len(names) != len(parts)):
        raise InputError(
            f"each patch needs its own covariance, but there are {len(parts)} data vector(s) and "
            f"{len(covariances)} covariance(s)" + (f", with {len(names)} name(s)" if names else "")
        )
    names = names or [
        one.name if isinstance(one, Measurement) and one.name != "measurement" else f"patch {i}"
        for i, one in enumerate(parts, 1)
    ]
    return [
        vectors.make_patch(one, own, model, name)
        for one, own, name in zip(parts, covariances, names, strict=True)
    ]


def _add_mocks(
    patches: list[Patch], sets: list[Iterable[Vector]], mocks_of: int | None, unchecked: list[str]
) -> list[dict[str, Any]]:
    """Give each patch its mocks, and return the checks of each set as it was given.

    What their records leave open is added to `unchecked`.
    """
    if len(sets) > 1:
        if len(sets) != len(patches) or mocks_of is not None:
            wanted = "one set" if mocks_of is not None else "one set, or one for each patch"
            raise InputError(
                f"there are {len(sets)} sets of mocks for {len(patches)} patch(es): give {wanted}"
            )
        for patch, own in zip(patches, sets, strict=True):
            unchecked += patch_records.attach_mocks(patch, own, patches)
        patch_records.require_distinct_mocks(patches)
        if len(set(counts := [len(patch.mock_names) for patch in patches])) > 1:
            warn(f"the patches have {counts} mocks: ranks use the first {min(counts)} of each")
        return [check_mocks(patch) for patch in patches]

    if mocks_of not in (None, *range(len(patches))):
        raise InputError(f"mocks_of must be from 0 to {len(patches) - 1}, not {mocks_of}")
    source = patches[mocks_of or 0]
    unchecked += patch_records.attach_mocks(source, sets[0], patches)
    check = check_mocks(source)
    vectors.deal_mocks(source, patches)
    if len(patches) > 1 and mocks_of is None:
        warn(
            f"one set of mocks serves {len(patches)} patches: it is taken to imitate "
            f"{source.name}, dealt out, and rescaled by the covariances. Say which patch it "
            "imitates, or give a set for each"
        )
    return [check | {"dealt_out": len(patches) > 1}]


def _chi_squared(patches: list[Patch], whitened: list[np.ndarray]) -> dict[str, Any]:
    def tested(chi2: np.ndarray, rows: int) -> dict[str, Any]:
        values = {"chi2": float(chi2[0]), "rows": rows}
        values |= significance(chi_squared_tail(chi2[0], rows))
        if len(chi2) > 1:
            values |= {"mocks": len(chi2) - 1, "rank_resolution": 1 / len(chi2)}
            values |= rank(chi2[0], chi2[1:])
        return values

    each = np.array([np.sum(one**2, axis=1) for one in whitened])
    total = each.sum(axis=0)
    values = tested(total, sum(patch.layout.size for patch in patches))
    values["patches"] = [
        {"name": patch.name} | tested(own, patch.layout.size)
        for patch, own in zip(patches, each, strict=True)
    ]
    return values | ({"mock_chi2": total[1:].tolist()} if len(total) > 1 else {})


def _between_patches(patches: list[Patch], mocks: int) -> dict[str, Any]:
    for one, other in combinations(patches, 2):
        if one.layout != other.layout:
            warn(f"{one.name} and {other.name} have different rows: no cross-patch statistic")
            return {}
    stacked = np.array([patch.residuals(mocks) @ patch.inverse_root for patch in patches])
    values = null_test(patches, stacked)
    # An angle needs two rows, and vectors that are not zero.
    if stacked.shape[-1] > 1 and stacked.any(axis=-1).all():
        values = cross_statistic(patches, stacked) | values
    return values
