"""Follow one run of Snakemake. Only this file knows how Snakemake keeps its jobs and its log."""

import logging
import os
import re
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from snakemake.api import DAGApi
from snakemake.cli import args_to_api
from snakemake.exceptions import print_exception
from snakemake.logging import logger
from snakemake.report.html_reporter import ReportSettings

from npcfcov.cli import closing
from npcfcov.cli.closing import Job
from npcfcov.cli.terminal import Terminal
from npcfcov.runtime.atomic_files import atomic_path

_WORTH_SHOWING = ("Nothing to be done", "Creating conda environment", "Pulling singularity image")
_SAID_OUR_WAY = re.compile(
    "Exiting because a job execution failed|At least one job did not complete|Missing metadata"
)
_DEAD_SCRIPT = re.compile(
    r"CalledProcessError.*(exit status (\d+)|died with <Signals.\w+: (\d+)>)", re.S
)


class Watch(logging.Handler):
    """Turns Snakemake's log into progress by stage, and ends a run with what it made.

    With `own_output`, Snakemake keeps the terminal and only the closing lines are ours. What runs
    no jobs, such as ``--lint`` or ``--dag``, is left as Snakemake prints it.
    """

    def __init__(self, *, own_output: bool, report: bool) -> None:
        super().__init__()
        self.terminal = None if own_output else Terminal()
        self.wants_report = report
        self.jobs: list[Job] = []  # whose outputs are up to date
        self.failed: list[Job] = []
        self._rules: dict[int, str] = {}  # of the jobs that have started, by their number
        self.report: Path | None = None
        self.stopped_by: int | None = None
        self.killed = False  # a job's process, by the system
        self.folder: Path | None = None  # Snakemake's working folder, once it has come to the jobs

    def run(self, parser: ArgumentParser, options: Namespace) -> int:
        """Do what the options ask for, print the closing lines, and return the exit status."""
        started, succeeded = time.monotonic(), False
        try:
            with self.terminal or nullcontext(), self._following(options):
                succeeded = args_to_api(options, parser)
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
        if succeeded and self.folder:
            print(closing.results(self.jobs, self.report, seconds), flush=True)
        relayed = self.terminal.warnings if self.terminal else []
        lines = closing.warnings(self.jobs + self.failed, relayed)
        if self.stopped_by and not succeeded:
            lines.append("Stopped. The same command carries on from here.")
        elif not succeeded and self.failed and self.terminal:
            lines += closing.failures(self.failed, self.terminal.shown, killed=self.killed)
        sys.stderr.writelines(f"{line}\n" for line in lines)

    @contextmanager
    def _following(self, options: Namespace) -> Iterator[None]:
        """Step in where Snakemake starts on the jobs: it has no hook for a run with none to do."""
        execute = DAGApi.execute_workflow

        def followed(api: Any, *arguments: Any, **settings: Any) -> None:
            self.workflow, self.folder = api.workflow_api._workflow, Path.cwd()
            if self.terminal:
                logger.handlers = [h for h in logger.handlers if h.name != "DefaultStreamHandler"]
            logger.addHandler(self)
            try:
                execute(api, *arguments, **settings)
            finally:
                self._note_current_jobs()
            if not (options.report or options.immediate_submit):
                self._bring_report_up_to_date(api)
            self.report = Path(options.report).absolute() if options.report else self.report

        if not (options.dryrun or options.touch):
            DAGApi.execute_workflow = followed  # type: ignore[method-assign,assignment]
        try:
            yield
        finally:
            DAGApi.execute_workflow = execute  # type: ignore[method-assign]

    def _note_current_jobs(self) -> None:
        if (dag := self.workflow.dag) is not None:
            current = (job for job in dag.jobs if dag.finished(job) or not dag.needrun(job))
            self.jobs = list(map(_job, current))
            self.failed = [job for job in self.failed if job not in self.jobs]  # after a retry

    def _bring_report_up_to_date(self, api: Any) -> None:
        """A report goes with a target such as `all`, which needs the settings and has no output."""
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
                    api.create_report(report_settings=ReportSettings(path=page))
                    page.rename(partial)
                finally:
                    page.unlink(missing_ok=True)
        self.report = report if report.exists() else None

    def _note_signals(self) -> None:
        """Learn of Ctrl-C and kill, then let Snakemake act on them as it does."""
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(theirs := signal.getsignal(number)):

                def noted(number: int, frame: Any, theirs: Any = theirs) -> None:
                    self.stopped_by = number
                    if self.terminal:
                        os.write(2, b"Stopping once the running jobs have ended.\n")
                    theirs(number, frame)

                signal.signal(number, noted)

    def emit(self, record: Any) -> None:
        event, text = str(getattr(record, "event", "")), str(record.msg)
        if event == "run_info":
            self._note_signals()
        elif event == "job_error":
            job = next(j for j in self.workflow.dag.jobs if j.jobid == record.jobid)
            if (failed := _job(job)) not in self.failed:
                self.failed.append(failed)
        if not self.terminal:
            return
        if event == "run_info":
            self._plan(self.terminal)
        elif event == "job_info" and record.output:
            self._rules[record.jobid] = record.rule_name
            self.terminal.job_started(record.rule_name)
        elif event == "job_finished" and record.job_id in self._rules:
            self.terminal.job_finished(self._rules[record.job_id])
        elif event == "job_error":
            self.terminal.job_failed(record.rule_name)
            if record.rule_msg and not self.stopped_by:  # a cluster's account of the job
                self.terminal.say(record.rule_msg)
        elif dead := _DEAD_SCRIPT.search(text):
            self.killed |= dead[2] == str(128 + signal.SIGKILL) or dead[3] == str(signal.SIGKILL)
        elif text.startswith(_WORTH_SHOWING) or (
            record.levelno >= logging.WARNING and not _SAID_OUR_WAY.search(text)
        ):
            os.write(2, f"{text}\n".encode())

    def _plan(self, terminal: Terminal) -> None:
        rules = [job.rule.name for job in self.workflow.dag.needrun_jobs() if job.output]
        terminal.say(f"Running {closing.counted(len(rules), 'job')}")
        terminal.plan(rules)


def _job(job: Any) -> Job:
    outputs, logs = (
        [Path(str(one)).absolute() for one in files] for files in (job.output, job.log)
    )
    return Job(job.rule.name, (job.wildcards_dict or {}).get("sample"), outputs, logs)
