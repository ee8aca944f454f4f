"""``npcfcov run``: Snakemake on the workflow that came with the package."""

import io
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr, suppress
from pathlib import Path

from npcfcov.cli.syntax import require_valid_yaml
from npcfcov.runtime.locations import PRESETS, workflow_root

_CONFIG_FILES = ("--configfile", "--configfiles")
_PROFILE = "--workflow-profile"
_OWN_FLAGS = {
    "--full-output": "show Snakemake's own output in place of the progress by stage",
    "--no-report": "do not write results/<name>/report.html",
}
# Snakemake's options that ask for its own output, or that need the terminal to themselves.
_TALKATIVE = (
    *("dryrun", "touch", "verbose", "printshellcmds", "show_failed_logs", "logger"),
    *("debug", "debug_dag", "edit_notebook", "draft_notebook"),
)


def snakemake_arguments(preset: str | None, given: list[str]) -> list[str]:
    """The user's options, with the Snakefile, and the preset beneath any config file of theirs."""
    arguments = [
        part
        for one in given
        for part in (one.split("=", 1) if one.startswith((*_CONFIG_FILES, _PROFILE)) else [one])
        if part not in _OWN_FLAGS
    ]
    own = ["--snakefile", str(workflow_root() / "Snakefile")]
    if preset:
        file = str(workflow_root() / "config" / PRESETS[preset])
        if places := [i for i, one in enumerate(arguments) if one in _CONFIG_FILES]:
            arguments.insert(places[-1] + 1, file)
        else:
            own = ["--configfile", file, *own]
    if places := [i + 1 for i, one in enumerate(arguments[:-1]) if one == _PROFILE]:
        arguments[places[-1]] = _unhidden(arguments[places[-1]])
    elif (default := _unhidden("default")) != "default":
        own = [_PROFILE, default, *own]
    return own + arguments


def _unhidden(profile: str) -> str:
    """Our profile's path, if Snakemake would stop at a folder of its name that is no profile."""
    ours = workflow_root() / "profiles" / profile
    found = next((one for one in (Path(profile), Path("profiles", profile)) if one.exists()), ours)
    is_profile = found.is_file() or any([*found.glob("config*.yaml"), *found.glob("profile*.yaml")])
    return str(ours) if ours.is_dir() and not is_profile else profile


def _print_help() -> None:
    """Snakemake's options, then ours, which so stay on the screen."""
    from snakemake.cli import get_argument_parser

    ours = ArgumentParser(
        "npcfcov run",
        usage="%(prog)s [--preset NAME] [--full-output] [--no-report] [Snakemake's options]",
        description="Run the workflow in this folder. Snakemake's options are listed above: "
        "--cores N and --configfile FILE are the usual ones.",
        add_help=False,
    )
    ours.add_argument("--preset", choices=list(PRESETS), help="quick, without --configfile")
    for flag, text in _OWN_FLAGS.items():
        ours.add_argument(flag, action="store_true", help=text)
    print(get_argument_parser().format_help(), ours.format_help(), sep="\n", end="")


def _parse(arguments: list[str]) -> tuple[ArgumentParser, Namespace, str]:
    """Snakemake's parser and options, and its remark on the profiles that it uses."""
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(remarks := io.StringIO()):
            parser, options = parse_args(arguments)
    except BaseException:
        sys.stderr.write(remarks.getvalue())
        raise
    return parser, options, remarks.getvalue()


def run(preset: str | None, given: list[str]) -> int:
    """Run Snakemake in this process, so that a signal reaches it, and return the exit status."""
    if {"-h", "--help"} & set(given):
        with suppress(BrokenPipeError):
            _print_help()
        return 0
    from snakemake.exceptions import print_exception

    from npcfcov.cli.watch import Watch

    arguments = snakemake_arguments(preset, given)
    sys.argv = ["snakemake", *arguments]  # which it records as its command
    try:
        parser, options, remarks = _parse(arguments)
    except Exception as error:
        print_exception(error)
        return 1
    for file in options.configfile or ():
        require_valid_yaml(Path(file))
    talkative = "--full-output" in given or any(getattr(options, one) for one in _TALKATIVE)
    if own_output := talkative or options.quiet is not None:
        sys.stderr.write(remarks)
    return Watch(parser, options, own_output=own_output, report="--no-report" not in given).run()
