"""The significance from the data alone, for measurements that were kept apart by region."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout, is_odd
from npcfcov.core.region_parts import too_small
from npcfcov.significance import far_products as products
from npcfcov.significance.mock_checks import THREE_SIGMA, is_unlikely
from npcfcov.significance.null_laws import chi_squared_tail, significance
from npcfcov.significance.patch_vectors import Patch

Values = dict[str, Any]

_EVEN_ROWS = (
    "even rows get a significance from the data alone only for the connected 4PCF of a periodic "
    "box that was measured against randoms. In a survey the edges give each region a mean of its "
    "own, which biases the signal low, and other boxes and orders do not keep their disconnected "
    "part by region"
)


@dataclass
class _Regions:
    """A patch's parts on the rows that can be tested, each less its share of the model."""

    patch: Patch
    layout: Layout
    rows: np.ndarray  # where those of `layout` stand among the patch's
    parts: np.ndarray  # (regions, rows)
    shares: np.ndarray  # (regions, rows)
    pairs: products.Pairs

    def whitened(self, some: np.ndarray) -> tuple[np.ndarray, float]:
        """The parts on `some` of the rows, whitened by their own covariance, and the data's χ²."""
        rows = self.rows[some]
        vectors = np.vstack([self.parts[:, some], self.patch.residual[rows]])
        if len(rows) == self.patch.layout.size:
            white = self.patch.whiten(vectors)
        else:
            root = linalg.cholesky(self.patch.covariance.matrix[np.ix_(rows, rows)], lower=True)
            white = linalg.solve_triangular(root, vectors.T, lower=True).T
        return white[:-1], float(white[-1] @ white[-1])

    def noise(self, some: np.ndarray) -> Values:
        """The noise per row of `some` rows, with the error that it would have if it were even."""
        (parts, chi2), share, count = self.whitened(some), self.pairs.far_share, len(some)
        noise = (chi2 - products.signal_of(parts, self.pairs)) / count
        error = abs(noise) * np.sqrt(2 * (1 - share) / (share * count))
        return {"rows": count, "noise_per_row": noise, "error": float(error)}


def _regions_of(patch: Patch) -> _Regions | str:
    """The patch's `_Regions`, or else the reason why it has none."""
    if patch.measurement is None or patch.measurement.regions is None:
        return "it was not measured by region"
    whole = patch.measurement.cut(patch.layout)
    assert whole.regions is not None
    # Where it can be, an even row is taken less its disconnected part, as the covariance's is.
    even_too = whole.regions.disconnected is not None and np.array_equal(
        patch.data, whole.connected.ravel()
    )
    multiplets = [one for one in patch.layout.multiplets if even_too or is_odd(one)]
    if not multiplets:
        return _EVEN_ROWS
    layout = patch.layout.select(multiplets)
    measurement, rows = whole.cut(layout), patch.layout.rows(layout)
    regions, totals = measurement.regions, measurement.zeta
    assert regions is not None
    parts = regions.zeta.astype(float)
    sizes = abs(parts).sum(axis=0)
    # An odd row's disconnected part is noise with no mean, so the full function has its signal.
    if even_too:
        even = np.array([not is_odd(one) for one in multiplets])[:, None]
        parts -= even * regions.disconnected
        totals = np.where(even, measurement.connected, totals)
    if not (abs(parts.sum(axis=0) - totals) <= 1e-4 * sizes).all():
        return "its regions' parts do not sum to its values, so one or the other was changed"
    parts = parts.reshape(len(regions), -1)
    r_max = layout.edges[max(bins[-1] for bins in layout.bins) + 1]
    pairs = products.pairs_of(regions.shares.mean(axis=1), regions.gaps(), r_max)
    shares = np.tile(regions.shares, len(multiplets))
    found = _Regions(patch, layout, rows, parts - shares * patch.model[rows], shares, pairs)
    return too_small(pairs.far_share, len(regions), r_max) or found


def _summary(signal: products.Signal, chi2: float, rows: int, far_share: float) -> Values:
    noise = (chi2 - signal.value) / rows
    return {
        "signal": signal.value,
        "signal_error": float(np.sqrt(signal.variance)),
        **significance(signal.tail(), "signal_"),
        "signal_error_if_real": float(np.sqrt(signal.variance_if_real)),
        "signal_rows": rows,
        "noise_per_row": noise,
        "far_share": far_share,
    }


def _noise_tables(regions: _Regions, parts: np.ndarray) -> Values:
    """Where the noise lies: by multiplet, by a bin tuple's innermost bin, and by region."""
    layout, measurement = regions.layout, regions.patch.measurement
    assert measurement is not None and measurement.regions is not None
    places = np.arange(layout.size).reshape(layout.shape)
    innermost = np.array(layout.bins)[:, 0]
    return {
        "noise_by_multiplet": [
            {"multiplet": label} | regions.noise(some)
            for label, some in zip(layout.labels, places, strict=True)
        ],
        "noise_by_innermost_bin": [
            {"bin": b, "edges": list(layout.edges[b : b + 2])}
            | regions.noise(places[:, innermost == b].ravel())
            for b in np.unique(innermost).tolist()
        ],
        "noise_by_region": {
            "centres": measurement.regions.centres.tolist(),
            "periodic": measurement.regions.box is not None,
            "noise_shares": products.noise_by_region(parts, regions.pairs).tolist(),
        },
    }


def _amplitude(every: Sequence[_Regions], templates: Sequence[np.ndarray], found: float) -> Values:
    """The error of a template's amplitude, from how it varies between regions."""
    information, variances, freedoms = 0.0, [], []
    for one, template in zip(every, templates, strict=True):
        weights = linalg.cho_solve((one.patch.root, True), template, check_finite=False)
        parts, shares = one.parts @ weights, one.shares @ (weights * template)
        information += shares.sum()
        centred = parts - parts.sum() * (shares / shares.sum() if shares.any() else 0)
        variance, freedom = products.variance_of_sum(centred, one.pairs)
        # The parts lack the noise of the odd rows' disconnected part, which is known.
        variances.append(variance + (one.patch.residual @ weights - parts.sum()) ** 2)
        freedoms.append(freedom)
    if (total := sum(variances)) <= 0:
        return {}
    error = np.sqrt(total) / information
    freedom = total**2 / np.sum(np.square(variances) / freedoms)
    tail = np.log(max(2 * special.stdtr(freedom, -abs(found) / error), 1e-300))
    return {"amplitude_data_error": float(error)} | significance(tail, "amplitude_data_", sides=2)


def _warn_if_far_below(values: Values) -> None:
    chi2, rows = values["chi2"], values["rows"]
    if -np.expm1(chi_squared_tail(chi2, rows)) < THREE_SIGMA:
        warn(
            f"χ² = {chi2:.1f} is far below the {rows} of its law: the covariance has more noise "
            "than the data, so the law's p-value is wrong and could hide a signal"
        )


def add_region_signal(
    values: Values, patches: Sequence[Patch], templates: Sequence[np.ndarray] | None
) -> None:
    """Add the signal and the noise that the regions show to the `values` of `chi_squared`.

    Patches are summed, as their χ² are. If one of them cannot be tested, a warning and the key
    "no_signal_because" say why. The `templates` are on each patch's rows.
    """
    if all(one.measurement is None or one.measurement.regions is None for one in patches):
        _warn_if_far_below(values)
        return
    every, signals, chi2, reasons = [], [], 0.0, []
    for patch, entry in zip(patches, values["patches"], strict=True):
        regions = _regions_of(patch)
        if isinstance(regions, str):
            reasons.append(f"{patch.name}: {regions}")
            continue
        parts, own = regions.whitened(np.arange(regions.layout.size))
        signal = products.far_signal(parts, regions.pairs)
        if signal is None:
            reasons.append(f"{patch.name}: its regions show no noise")
            continue
        entry |= _summary(signal, own, regions.layout.size, regions.pairs.far_share)
        entry |= _noise_tables(regions, parts)
        every.append(regions)
        signals.append(signal)
        chi2 += own
    if reasons:
        values["no_signal_because"] = "; ".join(reasons)
        warn(values["no_signal_because"])
        _warn_if_far_below(values)
        return
    rows = sum(one.layout.size for one in every)
    far_share = rows / sum(one.layout.size / one.pairs.far_share for one in every)
    values |= _summary(products.Signal(*np.sum(signals, axis=0).tolist()), chi2, rows, far_share)
    if rows < values["rows"]:
        warn(f"the signal is that of the {rows} odd rows alone: {_EVEN_ROWS}")
    elif templates is not None:
        values |= _amplitude(every, templates, values["amplitude"])
    if is_unlikely(max(values["noise_per_row"], 0) * rows, rows):
        warn(
            f"the data have {values['noise_per_row']:.2f} times the noise that the covariance "
            "gives, so the χ² law's p-value is wrong. That of the signal does not rest on it"
        )
