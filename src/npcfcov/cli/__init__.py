"""The ``npcfcov`` command."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence

from npcfcov.cli.arguments import parser
from npcfcov.errors import InputError, InputWarning


def entry() -> int:
    """`main` as a process of its own, which need not collect garbage while it imports or exits."""
    gc.set_threshold(100_000)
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
        from npcfcov.cli import commands

        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            getattr(commands, options.command)(options)
    except (InputError, OSError) as error:
        print(f"npcfcov: error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("npcfcov: error: out of memory: reduce lmax or the number of bins", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
