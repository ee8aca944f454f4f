"""The results of `chi_squared` in words."""

from collections.abc import Mapping
from typing import Any

Values = Mapping[str, Any]


def tail(values: Values, prefix: str = "", sides: str = "one") -> str:
    """A p-value with its σ, in words."""
    p, exponent = values[f"{prefix}p"], values[f"{prefix}log10_p"]
    chance = f"p = {p:.2g}" if p or exponent is None else f"p = 1e{exponent:.0f}"
    sigma = values[f"{prefix}sigma_{sides}_sided"]
    return chance if sigma is None else f"{chance}, {sigma:z.1f}σ {sides}-sided"


def _rank(values: Values, prefix: str = "") -> list[str]:
    if (below := values.get(f"{prefix}mocks_below")) is None:
        return []
    count = values["mocks"]
    limit = "the most that they can show" if below == count else f"in steps of 1/{count + 1}"
    return [f"  above {below} of {count} mocks: {tail(values, f'{prefix}rank_')} ({limit})"]


def verdict(values: Values) -> str:
    """What the signal's p-value amounts to, in a few words."""
    sigma = values["signal_sigma_one_sided"] or 0
    words = {5: "A signal is detected", 3: "Evidence of a signal", 2: "A weak hint of a signal"}
    return next((text for least, text in words.items() if sigma >= least), "No sign of a signal")


def _from_the_data(values: Values) -> list[str]:
    """The lines on what the regions show."""
    rows, noise = values["signal_rows"], values["noise_per_row"]
    which = f"the {rows} odd rows" if rows < values["rows"] else f"{rows} rows"
    lines = [
        f"{verdict(values)}: {tail(values, 'signal_')}, from the data alone",
        f"  signal = {values['signal']:z.1f} ± {values['signal_error']:.1f}: what a real signal "
        f"adds to the χ² of {which}. It holds even if the covariance is wrong",
    ]
    if (values["signal_sigma_one_sided"] or 0) >= 3:
        lines.append(
            f"  if it is real, its error is at least ± {values['signal_error_if_real']:.1f}"
        )
    lines += [
        f"  noise per row = {noise:.3f}: the data's noise over the covariance's, which alone moves "
        f"the χ² law by {(noise - 1) * (rows / 2) ** 0.5:+z.1f}σ",
        f"  far share = {values['far_share']:.2f}: the pairs of regions that are too far apart to "
        "share noise, and give the signal",
    ]
    if len(values["patches"]) > 1:
        each = "  {name}: signal {signal:z.1f} ± {signal_error:.1f}, noise {noise_per_row:.3f}"
        lines += [each.format(**one) for one in values["patches"]]
    return lines


def report(values: Values) -> str:
    """A few lines for each statistic that `values` holds, with those from the data alone first."""
    error = f" ± {values['chi2_error']:.0f} (from the covariance)" if "chi2_error" in values else ""
    lines = _from_the_data(values) if "signal" in values else []
    lines.append(f"χ² = {values['chi2']:.1f}{error} for {values['rows']} rows")
    if len(values["patches"]) > 1:
        lines += [f"  {one['name']}: {one['chi2']:.1f}" for one in values["patches"]]
    lines.append(f"  by the χ² law: {tail(values)}")
    if error:
        lines.append(f"  at the low end of that error: {tail(values, 'least_')}")
    if "signal" not in values:
        other = values.get("no_signal_because", "Measure with regions for one that does not")
        lines.append(f"  that σ rests on the covariance being right. {other}")
    lines += _rank(values)
    for check in values.get("mock_checks", ()):
        spread = " ± {mean_error:.1f}, scatter {scatter:.1f}" if "scatter" in check else ""
        dealt = "; dealt out and rescaled to all patches" if check.get("dealt_out") else ""
        lines.append(
            ("  {mocks} mocks of {patch}: mean χ² {mean:.1f}" + spread + dealt).format(**check)
        )
    if "t2" in values:
        best = (
            "least variance" if values["compression"] == "variance" else "highest signal to noise"
        )
        lines.append(f"T² = {values['t2']:.1f} in the {values['modes']} modes of {best}")
        lines.append(f"  {tail(values, 't2_')}")
    if "amplitude" in values:
        lines.append(f"amplitude = {values['amplitude']:.4g} ± {values['amplitude_error']:.3g}")
        lines.append(f"  by the covariance: {tail(values, 'amplitude_', 'two')}")
        if "amplitude_data_error" in values:
            own = f"± {values['amplitude_data_error']:.3g}"
            lines.append(
                f"  by the data's own noise: {own}, {tail(values, 'amplitude_data_', 'two')}"
            )
        if "amplitude_mock_error" in values:
            lines.append(f"  the mocks' amplitudes scatter by {values['amplitude_mock_error']:.3g}")
    if "cross" in values:
        cross = f"{values['cross']:.1f} ± {values['cross_error']:.1f}"
        lines.append(f"cross-patch χ² = {cross} (the signal alone)")
        lines += [f"  {tail(values, 'cross_')}", *_rank(values, "cross_")]
    if "null_chi2" in values:
        null = f"{values['null_chi2']:.1f} for {values['null_rows']} rows"
        lines.append(f"null χ² = {null} (the noise alone)")
        lines += [f"  by the χ² law: {tail(values, 'null_')}", *_rank(values, "null_")]
    return "\n".join(lines)
