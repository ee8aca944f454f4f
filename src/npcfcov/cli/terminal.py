"""The terminal while the workflow runs: one live line of progress, and messages above it."""

import os
import re
import select
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Self, TextIO

from tqdm import tqdm

WARNING = "warning: "

# A stage is the work of all rules with one of these words in their name. The first match counts.
_STAGES = {
    "significance": ("chi2",),
    "figures": ("figure", "variance_ratios"),
    "mocks": ("mocks",),
    "measurements": ("measure", "sample_covariance"),
    "spectra": ("spectrum",),
    "windows": ("window",),
    "models": ("model",),
    "fits": ("fit",),
    "tables": ("summary", "settings"),
}
_SECONDS_BETWEEN_LINES = 60  # in redirected output, while a stage lasts


def stage_of(rule: str) -> str:
    """The stage that a rule's jobs count towards."""
    ours = re.split("(?<=^chi2)_|_of_", rule)[0]  # the rest of such a name is the user's
    found = (stage for stage, words in _STAGES.items() if any(word in ours for word in words))
    return next(found, rule.replace("_", " "))


class Terminal:
    """Stands between standard error and all who write to it, the jobs' processes included.

    It passes their lines on, an error only once, and holds their warnings back for the end.
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.shown: set[str] = set()
        self._planned: Counter[str] = Counter()
        self._done: Counter[str] = Counter()
        self._running: Counter[str] = Counter()
        self._bar: tqdm | None = None
        self._started = self._last_line = time.monotonic()
        self._lock = threading.RLock()
        self._closing = False

    def __enter__(self) -> Self:
        sys.stderr.flush()
        self._screen: TextIO = os.fdopen(os.dup(2), "w", buffering=1, errors="replace")
        self._pipe, entrance = os.pipe()
        os.dup2(entrance, 2)
        self._entrance = entrance
        self._relay = threading.Thread(target=self._pass_lines_on, daemon=True)
        self._relay.start()
        return self

    def __exit__(self, *_: object) -> None:
        sys.stderr.flush()
        os.dup2(self._screen.fileno(), 2)
        self._closing = True
        os.write(self._entrance, b"\n")  # ends the last line, and wakes the relay
        self._relay.join()
        self.end_progress()
        os.close(self._entrance)
        os.close(self._pipe)
        with suppress(OSError):
            self._screen.close()

    def _pass_lines_on(self) -> None:
        unfinished = b""
        while True:
            closing = self._closing
            if select.select([self._pipe], [], [], 0 if closing else 1)[0]:
                *lines, unfinished = (unfinished + os.read(self._pipe, 1 << 16)).split(b"\n")
                for line in lines:
                    self._relay_line(line.decode(errors="replace"))
            elif closing:
                return
            else:
                self._redraw()

    def _relay_line(self, line: str) -> None:
        if line.startswith(WARNING):
            self.warnings.append(line.removeprefix(WARNING))
        elif line and not (line.startswith("error") and line in self.shown):
            self.say(line)

    def say(self, text: str) -> None:
        """Print a line above the progress bar. A closed screen must not stop the jobs."""
        with self._lock, suppress(OSError):
            self.shown.add(text)
            self._last_line = time.monotonic()
            if self._bar is not None:
                self._bar.clear()
            print(text, file=self._screen)
            self._redraw()

    def _redraw(self) -> None:
        with self._lock, suppress(OSError):
            if self._bar is not None:
                self._bar.total, self._bar.n = self._planned.total(), self._done.total()
                self._bar.set_description_str(", ".join(map(self._count, +self._running)))

    def _count(self, stage: str) -> str:
        return f"{stage} {self._done[stage]}/{self._planned[stage]}"

    def plan(self, rules: Iterable[str]) -> None:
        """Start to show progress, given the rule of each job that has yet to finish."""
        with self._lock:
            self._planned = self._done + Counter(map(stage_of, rules))
            if self._bar is None and self._screen.isatty():
                shape = "  {elapsed} |{bar:20}| {n}/{total} jobs  {desc}"
                self._bar = tqdm(
                    total=self._planned.total(),
                    file=self._screen,
                    bar_format=shape,
                    leave=False,
                    dynamic_ncols=True,
                )

    def job_started(self, rule: str) -> None:
        with self._lock:
            self._running[stage_of(rule)] += 1
            self._redraw()

    def job_failed(self, rule: str) -> None:
        with self._lock:
            self._running[stage_of(rule)] -= 1

    def job_finished(self, rule: str) -> None:
        """Count a job, and print a line if it was the last of its stage."""
        with self._lock:
            stage, now = stage_of(rule), time.monotonic()
            self._running[stage] -= 1
            self._done[stage] += 1
            done, planned = self._done[stage], max(self._done[stage], self._planned[stage])
            overdue = self._bar is None and now - self._last_line > _SECONDS_BETWEEN_LINES
            if done == planned or overdue:
                clock = tqdm.format_interval(now - self._started)
                self.say(f"  {clock}  {stage:<13} {done}/{planned}")
            self._redraw()

    def end_progress(self) -> None:
        with self._lock, suppress(OSError):
            bar, self._bar = self._bar, None
            if bar is not None:
                bar.close()
