"""Follow one run of Snakemake, through a logger plugin that `npcfcov run` registers for itself."""

import io
import logging
import os
import re
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import nullcontext, redirect_stderr
from copy import deepcopy
from pathlib import Path
from types import ModuleType
from typing import Any

from snakemake.cli import args_to_api
from snakemake.exceptions import print_exception
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from npcfcov.cli import closing
from npcfcov.cli.closing import Job
from npcfcov.cli.terminal import Terminal
from npcfcov.runtime.atomic_files import atomic_path

_TARGETS = ("all", "residual", "everything", "total")  # among the counts of jobs, and not jobs
_WORTH_SHOWING = ("Nothing to be done", "Creating conda environment", "Pulling singularity image")
_SAID_OUR_WAY = re.compile(
    "Exiting because a job execution failed|At least one job did not complete|Missing metadata"
)
_DEAD_SCRIPT = re.compile(
    r"CalledProcessError.*(exit status (\d+)|died with <Signals.\w+: (\d+)>)", re.S
)
_ON_A_SIGNAL = {
    "Terminating processes on user request": signal.SIGINT,
    "Will exit after finishing currently running jobs (scheduler)": signal.SIGTERM,
}

Listener = Callable[[Any, Callable[[Any], str]], None]  # given a record, and Snakemake's format


def _snakemake(parser: ArgumentParser, options: Namespace, hear: Listener, *, alone: bool) -> bool:
    """Do what the `options` ask for, and `hear` of it: `alone`, or beside Snakemake's output."""

    class LogHandler(LogHandlerBase):
        writes_to_stream, has_filter = alone, not alone
        writes_to_file = has_formatter = needs_rulegraph = False

        def emit(self, record: logging.LogRecord) -> None:
            hear(record, self.format)

    plugin: Any = ModuleType("snakemake_logger_plugin_npcfcov")
    plugin.LogHandler = LogHandler
    LoggerPluginRegistry().register_plugin(plugin.__name__, plugin)
    options = deepcopy(options)
    options.logger = [*options.logger, "npcfcov"]
    return args_to_api(options, parser)


def _event(record: Any) -> str:
    return str(getattr(record, "event", ""))


class Watch:
    """Turns Snakemake's log into progress by stage, and ends a run with what it made.

    With `own_output`, Snakemake keeps the terminal and only the closing lines are ours. What runs
    no jobs, such as ``--lint`` or ``--dag``, is left as Snakemake prints it.
    """

    def __init__(
        self, parser: ArgumentParser, options: Namespace, *, own_output: bool, report: bool
    ) -> None:
        self.parser, self.options, self.wants_report = parser, options, report
        self.terminal = None if own_output else Terminal()
        self.jobs: list[Job] = []  # whose outputs are up to date
        self.failed: list[Job] = []
        self.report: Path | None = None
        self.stopped_by: int | None = None
        self.killed = False  # a job's process, by the system
        self.came_to_jobs = False
        self._started: dict[int, Job] = {}
        self._folder = Path(options.directory or ".").absolute()

    def run(self) -> int:
        """Do what the options ask for, print the closing lines, and return the exit status."""
        started, succeeded, options = time.monotonic(), False, self.options
        try:
            with self.terminal or nullcontext():
                ran = _snakemake(self.parser, options, self._hear, alone=bool(self.terminal))
            self.came_to_jobs &= not (options.dryrun or options.touch or options.immediate_submit)
            if ran and self.came_to_jobs:
                self._take_stock()
            succeeded = ran
        except KeyboardInterrupt:
            self.stopped_by = signal.SIGINT
        except SystemExit as stop:  # how the Snakefile refuses a config
            succeeded = not stop.code
            if isinstance(stop.code, str):
                print(stop.code, file=sys.stderr)
        except Exception as error:
            print_exception(error)
        if options.quiet is None:
            self._close(succeeded, time.monotonic() - started)
        return 0 if succeeded else 128 + self.stopped_by if self.stopped_by else 1

    def _close(self, succeeded: bool, seconds: float) -> None:
        if succeeded and self.came_to_jobs:
            print(closing.results(self.jobs, self.report, seconds), flush=True)
        relayed = self.terminal.warnings if self.terminal else []
        lines = closing.warnings(self.jobs + self.failed, relayed)
        if self.stopped_by and not succeeded:
            lines.append("Stopped. The same command carries on from here.")
        elif not succeeded and self.failed and self.terminal:
            lines += closing.failures(self.failed, self.terminal.shown, killed=self.killed)
        sys.stderr.writelines(f"{line}\n" for line in lines)

    def _job(self, record: Any) -> Job:
        sample = (getattr(record, "wildcards", None) or {}).get("sample")
        sample = sample or record.rule_name.partition("models_of_")[2]
        outputs, logs = ([self._folder / f for f in files] for files in (record.output, record.log))
        return Job(record.rule_name, sample or None, outputs, logs)

    def _again(self, **changes: Any) -> list[Job] | None:
        """Call Snakemake with some options changed, and show its errors alone.

        Return the jobs that it named, or None if it failed.
        """
        jobs = []

        def hear(record: Any, shown: Callable[[Any], str]) -> None:
            if _event(record) == "job_info":
                jobs.append(self._job(record))
            elif record.levelno >= logging.ERROR:
                os.write(2, f"{shown(record)}\n".encode())

        plain: dict = {"quiet": None, "logger": [], "report": None, "report_after_run": False}
        options = Namespace(**vars(self.options) | plain | {"reporter": None} | changes)
        with redirect_stderr(io.StringIO()):  # the config's warnings have been shown
            return jobs if _snakemake(self.parser, options, hear, alone=True) else None

    def _take_stock(self) -> None:
        """Learn of all the targets' jobs from a dry run, as those that had no work are not logged.

        Then see to the report. It goes with a target such as `all`, which has no output.
        """
        self.jobs = self._again(dryrun=True, forceall=True) or self.jobs
        if self.options.report:
            self.report = self._folder / self.options.report
            return
        outputs = [path for job in self.jobs for path in job.outputs if path.exists()]
        settings = next((path for path in outputs if path.name == "settings.json"), None)
        if settings is None or all(job.outputs for job in self.jobs):
            return
        report = settings.with_name("report.html")
        newest = max(path.stat().st_mtime_ns for path in outputs)
        if report.exists() and report.stat().st_mtime_ns < newest:
            report.unlink()
        if self.wants_report and not report.exists():
            with atomic_path(report) as partial:
                page = partial.with_suffix(".html")  # Snakemake goes by the ending
                try:
                    if self._again(report=page) is None:
                        sys.exit(f"error: {report} could not be written")
                    page.rename(partial)
                finally:
                    page.unlink(missing_ok=True)
        self.report = report if report.exists() else None

    def _hear(self, record: Any, shown: Callable[[Any], str]) -> None:
        event, text = _event(record), str(record.msg)
        self.came_to_jobs |= event == "workflow_started"
        job = self._started.get(getattr(record, "jobid", None) or getattr(record, "job_id", 0))
        if event == "job_info" and record.output:
            job = self._started[record.jobid] = self._job(record)
        elif event == "job_error":
            self.failed = [*(one for one in self.failed if one != job), job or self._job(record)]
        elif event == "job_finished" and job:
            self.jobs.append(job)
            self.failed = [one for one in self.failed if one != job]  # after a retry
        elif not self.stopped_by:
            self.stopped_by = next((n for t, n in _ON_A_SIGNAL.items() if text.startswith(t)), None)
            if self.stopped_by and self.terminal:
                self.terminal.say("Stopping once the running jobs have ended.")
        if self.terminal and self.came_to_jobs:
            self._show(self.terminal, record, job)
        elif self.terminal and not text.startswith("Assuming unrestricted shared filesystem"):
            os.write(2, f"{shown(record)}\n".encode())

    def _show(self, terminal: Terminal, record: Any, job: Job | None) -> None:
        event, text = _event(record), str(record.msg)
        if event == "run_info":
            counts = {rule: n for rule, n in record.stats.items() if rule not in _TARGETS}
            terminal.say(f"Running {closing.counted(sum(counts.values()), 'job')}")
            terminal.plan(rule for rule, count in counts.items() for _ in range(count))
        elif event == "job_info" and job:
            terminal.job_started(job.rule)
        elif event == "job_finished" and job:
            terminal.job_finished(job.rule)
        elif event == "job_error":
            terminal.job_failed(record.rule_name)
            if record.rule_msg and not self.stopped_by:  # a cluster's account of the job
                terminal.say(record.rule_msg)
        elif dead := _DEAD_SCRIPT.search(text):
            self.killed |= dead[2] == str(128 + signal.SIGKILL) or dead[3] == str(signal.SIGKILL)
        elif text.startswith(_WORTH_SHOWING) or (
            record.levelno >= logging.WARNING and not _SAID_OUR_WAY.search(text)
        ):
            os.write(2, f"{text}\n".encode())
