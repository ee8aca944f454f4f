"""The results of `chi_squared` in words."""

from collections.abc import Mapping
from typing import Any

Values = Mapping[str, Any]


def _tail(values: Values, prefix: str = "", sides: str = "one") -> str:
    p, exponent = values[f"{prefix}p"], values[f"{prefix}log10_p"]
    chance = f"p = {p:.2g}" if p or exponent is None else f"p = 1e{exponent:.0f}"
    sigma = values[f"{prefix}sigma_{sides}_sided"]
    return chance if sigma is None else f"{chance}, {sigma:z.1f}σ {sides}-sided"


def _rank(values: Values, prefix: str = "") -> list[str]:
    if (below := values.get(f"{prefix}mocks_below")) is None:
        return []
    count = values["mocks"]
    limit = "the most that they can show" if below == count else f"in steps of 1/{count + 1}"
    return [f"  above {below} of {count} mocks: {_tail(values, f'{prefix}rank_')} ({limit})"]


def report(values: Values) -> str:
    """A few lines for each statistic that `values` holds."""
    error = f" ± {values['chi2_error']:.0f} (from the covariance)" if "chi2_error" in values else ""
    lines = [f"χ² = {values['chi2']:.1f}{error} for {values['rows']} rows"]
    if len(values["patches"]) > 1:
        lines += [f"  {one['name']}: {one['chi2']:.1f}" for one in values["patches"]]
    lines.append(f"  by the χ² law: {_tail(values)}")
    if error:
        lines.append(f"  at the low end of that error: {_tail(values, 'least_')}")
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
        lines.append(f"  {_tail(values, 't2_')}")
    if "amplitude" in values:
        lines.append(f"amplitude = {values['amplitude']:.4g} ± {values['amplitude_error']:.3g}")
        lines.append(f"  by the covariance: {_tail(values, 'amplitude_', 'two')}")
        if "amplitude_mock_error" in values:
            lines.append(f"  the mocks' amplitudes scatter by {values['amplitude_mock_error']:.3g}")
    if "cross" in values:
        cross = f"{values['cross']:.1f} ± {values['cross_error']:.1f}"
        lines.append(f"cross-patch χ² = {cross} (the signal alone)")
        lines += [f"  {_tail(values, 'cross_')}", *_rank(values, "cross_")]
    if "null_chi2" in values:
        null = f"{values['null_chi2']:.1f} for {values['null_rows']} rows"
        lines.append(f"null χ² = {null} (the noise alone)")
        lines += [f"  by the χ² law: {_tail(values, 'null_')}", *_rank(values, "null_")]
    return "\n".join(lines)
