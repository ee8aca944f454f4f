"""The lines that end a run: what it made, its headline numbers, its warnings and its failures.

They are drawn from the jobs of this run's targets alone, so a file that an earlier config left in
the results folder has no say.
"""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from npcfcov.cli.terminal import WARNING
from npcfcov.io.result_tables import read_rows

_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]\d+)?)")
_MOST_LISTED, _LOG_LINES = 3, 8


@dataclass(frozen=True)
class Job:
    """One of Snakemake's jobs, with absolute paths."""

    rule: str
    sample: str | None
    outputs: list[Path]
    logs: list[Path]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _lines(logs: Iterable[Path]) -> Iterator[str]:
    for log in logs:
        if log.is_file():
            yield from log.read_text(encoding="utf-8", errors="replace").splitlines()


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def results(jobs: list[Job], report: Path | None, seconds: float) -> str:
    """The headline numbers, and where the figures, the table and the report are."""
    outputs = sorted(path for job in jobs for path in job.outputs if path.exists())
    tests = [path for path in outputs if path.name.endswith("_chi2.json")]
    lines, places = [line for path in tests for line in _significance(path)], []
    if figures := [path for path in outputs if path.suffix == ".png"]:
        places.append(["Figures", f"{_short(figures[0].parent)} ({len(figures)}, as PNG and PDF)"])
    if tables := [path for path in outputs if path.name == "summary.tsv"]:
        lines += _models_against_mocks(tables[0])
        places.append(["Numbers", str(_short(tables[0]))])
    else:
        places += [["Model", str(_short(path))] for path in outputs if path.name == "model.h5"]
    if report:
        places.append(["Report", str(_short(report))])
    lines += ["", f"Finished in {_duration(seconds)}."]
    return "\n".join(lines + (_aligned(places) if places else []))


def _models_against_mocks(table: Path) -> list[str]:
    """A line for each sample and space, with the models of its main comparison."""
    cases = defaultdict(list)
    meanings: dict[str, dict[str, None]] = defaultdict(dict)  # the samples that each holds for
    for row in read_rows(table):
        cases[row["sample"], row["space"]].append(row)
    lines = []
    for (sample, space), found in cases.items():
        # A comparison named "…_only" leaves terms out on purpose, to show that they matter.
        comparisons = sorted(
            (row["comparison"] for row in found), key=lambda c: c.endswith("_only")
        )
        chosen = "main" if "main" in comparisons else comparisons[0]
        stand_in = " (stand-in)" * (found[0]["stand_in"] == "True")
        cells = [f"{sample}{stand_in}, {space} space", f"{found[0]['mocks']} mocks"]
        for row in sorted(found, key=lambda row: row["fitted"]):
            if row["comparison"] == chosen:
                name = row.get("model") or ("fitted" if row["fitted"] == "True" else "model")
                value, error = 1 + float(row["mean_diagonal"]), float(row["mean_diagonal_error"])
                low, high = (
                    float(row.get(f"multiplet_ratio_{end}") or 0) for end in ("min", "max")
                )
                span = f" ({low:.2f} to {high:.2f} by multiplet)" * (low < high)
                cells.append(f"{name} {value:.3f} ± {error:.3f}{span}")
                if row.get("model_name"):
                    meanings[f'"{name}" is "{row["model_name"]}"'][sample] = None
        lines.append(cells)
    heading = "The mocks' χ² per row, which is 1 for a right model:"
    key = [f"  {text} for {', '.join(samples)}." for text, samples in sorted(meanings.items())]
    key = ["The figures' names for these:", *key] if key else []
    return ["", heading, *_aligned(lines), *key] if lines else []


def _significance(path: Path) -> list[str]:
    """Each statistic of a test of data, with its rank among mocks or else its p-value."""
    from npcfcov.significance.summary_text import report

    result, rows = json.loads(path.read_text(encoding="utf-8")), []
    for statistic in re.split(r"\n(?! )", report(result)):
        headline, *details = map(str.strip, statistic.splitlines())
        tails = [line.partition(" (")[0] for line in details if "p = " in line]
        rows.append(f"  {'; '.join([headline, *tails[-1:]])}")
        if headline.startswith("χ²") and len(patches := result["patches"]) > 1:
            rows += [f"    {Path(one['name']).name}: {one['chi2']:.1f}" for one in patches]
    return ["", f"{_short(path)}:", *rows]


def warnings(jobs: list[Job], others: list[str]) -> list[str]:
    """Each distinct warning of the jobs' logs and of `others`, with the samples that gave it.

    Those that differ in their numbers alone, as a thousand files' do, share a line.
    """
    samples: dict[str, set[str]] = {text: set() for text in others}
    for job in sorted(jobs, key=lambda job: job.logs):
        for line in _lines(job.logs):
            if line.startswith(WARNING):
                found = samples.setdefault(line.removeprefix(WARNING), set())
                found.update([job.sample] if job.sample else [])
    kinds = defaultdict(list)
    for text, names in samples.items():
        parts = _NUMBER.split(text)
        kinds[tuple(parts[::2]), ", ".join(sorted(names))].append(parts)
    lines = []
    for (_, source), alike in kinds.items():
        notes = "; ".join(filter(None, [source, f"{len(alike)} alike" * (len(alike) > 1)]))
        text = "".join(map(_span, zip(*alike, strict=True)))
        lines.append(f"{WARNING}{text} [{notes}]" if notes else WARNING + text)
    return ["", *lines] if lines else []


def _span(versions: Iterable[str]) -> str:
    """One piece of some like warnings: the text that they share, or the numbers that they have."""
    distinct = list(dict.fromkeys(versions))
    if len(distinct) == 1:
        return distinct[0]
    distinct.sort(key=float)
    few = len(distinct) <= _MOST_LISTED
    return f"({', '.join(distinct)})" if few else f"({distinct[0]} to {distinct[-1]})"


def failures(jobs: list[Job], shown: Collection[str], *, killed: bool) -> list[str]:
    """Which jobs failed, with the end of the first one's log unless its error is on the screen."""
    lines = [""]
    log = [line for line in _lines(jobs[0].logs) if not line.startswith(WARNING)]
    if log and log[-1] not in shown:
        lines += ["The log ends:", *(f"  {line}" for line in log[-_LOG_LINES:])]
    if killed:
        lines.append("A job was killed, most likely for want of memory: try fewer --cores.")
    for job in jobs[:_MOST_LISTED]:
        logs = "".join(f"; see {_short(path)}" for path in job.logs)
        lines.append(f"Failed in rule {job.rule}{logs}")
    if len(jobs) > _MOST_LISTED:
        lines.append(f"  and {counted(len(jobs) - _MOST_LISTED, 'more job')}")
    return [*lines, "Finished work is kept. --full-output shows all of Snakemake's messages."]
