"""What every script starts with: the library, a log, and errors without a traceback."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import library  # noqa: F401

from npcfcov.core.errors import InputError
from npcfcov.io.provenance import read_json
from npcfcov.workflow.stamps import read_stamp

# The library asks for the threads that it wants; BLAS must not start a pool per job.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A job is short, and most of its objects come from imports: do not search them for garbage.
gc.set_threshold(200_000)


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Send what the script prints to the rule's log. Bad input is also shown to the user."""
    terminal = sys.stderr
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        with Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8") as log:
            sys.stdout = sys.stderr = log
            logging.getLogger("npcfcov").addHandler(logging.StreamHandler(log))
            logging.getLogger("npcfcov").setLevel(logging.INFO)
            yield
            print("done")
    except (InputError, OSError, MemoryError) as error:
        cause = f"out of memory: {error}" if isinstance(error, MemoryError) else error
        sample = snakemake.wildcards.get("sample")
        message = f"error in rule {snakemake.rule}{f' for {sample}' if sample else ''}: {cause}\n"
        terminal.write(message)
        with suppress(OSError), Path(snakemake.log[0]).open("a", encoding="utf-8") as log:
            log.write(message)
        raise SystemExit(1) from None
    finally:
        sys.stdout, sys.stderr = sys.__stdout__, terminal
        gc.freeze()


def stamp_of(snakemake: Any) -> dict[str, Any]:
    """All that the job is told: what its first input holds."""
    return read_stamp(snakemake.input[0])


def listed_files(paths: list[str], space: str) -> list[str]:
    """The `paths`, with each batch's list replaced by the measurements that it names."""
    return [
        file
        for path in paths
        for file in (read_json(path, "batch")["files"][space] if path.endswith(".json") else [path])
    ]
