"""What every script starts with: the library on the path, a log, and errors without a traceback."""

import importlib.util
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# The library asks for the threads that it wants; BLAS must not start a pool per job.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _load_library() -> None:
    """Import the npcfcov that came with this workflow, so that no environment need install it."""
    root = Path(__file__).resolve().parents[2]
    folder = root / "src" / "npcfcov" if (root / "src").is_dir() else root.parent
    spec = importlib.util.spec_from_file_location("npcfcov", folder / "__init__.py")
    assert spec and spec.loader
    sys.modules["npcfcov"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["npcfcov"])


_load_library()


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Send what the script prints to the rule's log. Bad input is also shown to the user."""
    from npcfcov.errors import InputError

    terminal = sys.stderr
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        with Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8") as log:
            sys.stdout = sys.stderr = log
            yield
            print("done")
    except (InputError, OSError) as error:
        message = f"error in rule {snakemake.rule}: {error}\n"
        terminal.write(message)
        with suppress(OSError):
            Path(snakemake.log[0]).write_text(message, encoding="utf-8")
        raise SystemExit(1) from None
    finally:
        sys.stdout, sys.stderr = sys.__stdout__, terminal
