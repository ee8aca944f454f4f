"""A test's figures as files, and the one page that gives its answer."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from npcfcov._version import __version__
from npcfcov.io.provenance import provenance, to_json
from npcfcov.plots.significance_figures import figures
from npcfcov.plots.style import journal_style, save
from npcfcov.runtime.atomic_files import write_text
from npcfcov.significance import Significance
from npcfcov.significance.summary_text import tail, verdict

CAPTIONS = {
    "noise": "The covariance, checked on the data themselves: their noise over the model's, by "
    "multiplet and by innermost bin. A right covariance gives 1 everywhere. The answer above does "
    "not need it to.",
    "noise_map": "Each region's part in that noise. A patch that stands out from the rest points "
    "to a fault in the data or the randoms there.",
    "data_vector": "The measurement in each multiplet, with errors from the model's diagonal. Pure "
    "noise scatters about zero.",
}

_STYLE = """
body {font: 17px/1.5 system-ui, sans-serif; max-width: 54rem; margin: 2rem auto; padding: 0 1rem}
h1 {margin-bottom: 0} .lead {font-size: 1.25rem; margin-top: .3rem}
table {border-collapse: collapse} td, th {border-top: 1px solid #ddd; padding: .35rem 1rem .35rem 0}
td, th {text-align: left; vertical-align: top} .number {white-space: nowrap}
td, li {overflow-wrap: anywhere} .warnings {background: #fff4e0; padding: .1rem 1rem}
figure {margin: 1.5rem 0} img {max-width: 100%} figcaption, footer {color: #555; font-size: .9rem}
pre {white-space: pre-wrap; font-size: .8rem}
"""


def save_figures(result: Significance, folder: Path, settings: dict[str, Any]) -> dict[str, Path]:
    """Draw each figure of a `result` into `folder` as PDF and PNG. Return the PNGs by name."""
    heading, saved = str(result).partition("\n")[0], {}
    with journal_style():
        for name, figure in figures(result):
            saved[name] = folder / f"{name}.png"
            save(figure, [folder / f"{name}.pdf", saved[name]], heading=heading, settings=settings)
    return saved


def _answer(values: Mapping[str, Any]) -> tuple[str, str, list[tuple[str, str, str]]]:
    """The heading, the sentence under it, and the numbers with their meanings."""
    law = (
        f"χ² for {values['rows']:,} rows",
        f"{values['chi2']:.1f}",
        f"By the χ² law, {tail(values)}. That holds only if the covariance is right.",
    )
    if "signal" not in values:
        return "No significance from the data alone", values["no_signal_because"], [law]
    signal = f"{values['signal']:z.1f} ± {values['signal_error']:.1f}"
    lead = (
        f"The signal is {signal}, so {tail(values, 'signal_')}. This comes from the data alone, "
        "and holds even if the covariance is wrong."
    )
    numbers = [
        ("Signal", signal, "What a real signal adds to χ². It is 0 without one. A systematic error "
         "that is the same across the survey would count as a signal too."),
        ("Noise per row", f"{values['noise_per_row']:.3f}", "The data's own noise over the "
         "covariance's. It is 1 if the covariance is right."),
        ("Far share", f"{values['far_share']:.2f}", "The share of the pairs of regions that are "
         "too far apart to share noise. The signal is made of those alone."),
    ]  # fmt: skip
    return verdict(values), lead, [*numbers, law]


def _table(rows: Sequence[Sequence[str]]) -> str:
    def row(name: str, *cells: str) -> str:
        number = ' class="number"' if len(cells) > 1 else ""
        more = "".join(f"<td>{escape(cell)}</td>" for cell in cells[1:])
        head = f'<th class="number">{escape(name)}</th>'
        return f"<tr>{head}<td{number}>{escape(cells[0])}</td>{more}</tr>"

    return f"<table>{''.join(row(*cells) for cells in rows)}</table>"


def _list(heading: str, items: Sequence[str], style: str = "") -> str:
    lines = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<section class="{style}"><h2>{heading}</h2><ul>{lines}</ul></section>' if items else ""


def write_page(
    path: Path,
    values: Mapping[str, Any],
    pictures: Mapping[str, Path],
    facts: Mapping[str, str],
    settings: dict[str, Any],
) -> None:
    """One HTML file, with its `pictures` inside it, that starts with the answer in `values`.

    `facts` say what was analysed and how. All text is escaped.
    """
    heading, lead, numbers = _answer(values)
    shown = [
        f'<figure><img alt="{name.replace("_", " ")}" src="data:image/png;base64,'
        f'{base64.b64encode(pictures[name].read_bytes()).decode()}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
        for name, caption in CAPTIONS.items()
        if name in pictures
    ]
    record = escape(to_json(provenance("page", settings), indent=1))
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{escape(heading)}</title><style>{_STYLE}</style>",
        f'<h1>{escape(heading)}</h1><p class="lead">{escape(lead)}</p>',
        _list("Read these warnings before you quote it", values["warnings"], "warnings"),
        _table(numbers),
        "<h2>Figures</h2>",
        *shown,
        "<h2>What was analysed</h2>",
        _table(list(facts.items())),
        _list("Not checked, for want of a record", values["unchecked"]),
        f"<footer><details><summary>Made by npcfcov {__version__}, with these settings</summary>",
        f"<pre>{record}</pre></details></footer></html>",
    ]
    write_text(path, "\n".join(parts))
