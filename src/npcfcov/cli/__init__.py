"""The ``npcfcov`` command."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from npcfcov.cli.arguments import parser
from npcfcov.core.errors import InputError, InputWarning, SettingError

_IN_THEIR_OWN_MODULE = ("init", "chi2", "analyse")


def entry() -> int:
    """`main` as a process of its own, which need not collect garbage while it imports or exits."""
    gc.set_threshold(100_000)
    if sys.argv[1:2] != ["run"]:  # there, each rule has a log of its own
        logging.getLogger("npcfcov").addHandler(logging.StreamHandler())
        logging.getLogger("npcfcov").setLevel(logging.INFO)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    options, rest = (top := parser()).parse_known_args(arguments)
    if rest and options.command != "run":
        top.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if options.command == "run":
            from npcfcov.cli.run import run

            return run(options.preset, rest)
        # The library runs its own threads; an idle pool in BLAS only burns time at start-up.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if options.command in _IN_THEIR_OWN_MODULE:
            command = import_module(f"npcfcov.cli.{options.command}").run
        else:
            command = getattr(import_module("npcfcov.cli.commands"), options.command)
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            command(options)
    except SettingError as error:
        from npcfcov.cli.flags import flag_names

        print(f"npcfcov: error: {error.spelt(flag_names(options.command))}", file=sys.stderr)
        return 1
    except (InputError, OSError) as error:
        print(f"npcfcov: error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("npcfcov: error: out of memory: reduce lmax or the number of bins", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
