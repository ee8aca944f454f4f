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
from npcfcov.sample import Sample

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


def sample_of(snakemake: Any) -> Sample:
    """The rule's sample."""
    return Sample.restore(snakemake.params.sample)


def measurements(snakemake: Any, sample: Sample, order: int | None = None) -> Iterator[Any]:
    """A sample's measurements in the rule's space: the user's, or what its batches list."""
    from npcfcov.io.measurement_files import read_mocks
    from npcfcov.io.provenance import read_json

    if sample.measurements:
        return sample.read_measurements(order)
    batches = (read_json(path, "batch") for path in snakemake.input.measurements)
    return read_mocks([p for batch in batches for p in batch["files"][snakemake.wildcards.space]])


def model_inputs(snakemake: Any, sample: Sample) -> dict[str, Any]:
    """The arguments of `Sample.covariance_model`, from the rule's input files."""
    from npcfcov.io.hdf5_store import read_covariance
    from npcfcov.io.spectra.spectrum_files import read_spectrum
    from npcfcov.io.survey_window_files import read_survey_window

    files = snakemake.input
    return {
        "spectrum": read_spectrum(files.power),
        "mocks": read_covariance(files.mocks[0]) if files.mocks else None,
        "window": read_survey_window(files.window[0]) if files.window else None,
        "measurements": lambda order: measurements(snakemake, sample, order),
        "threads": snakemake.threads,
    }
