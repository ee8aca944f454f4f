"""``npcfcov analyse``: ``measure``, ``model`` and ``chi2`` in turn, with the recommended settings.

Each stored step carries a *fingerprint*, a digest of the files, the settings and the code behind
it, and is made again unless that still holds. So the same command carries on after an interruption.
"""

import shutil
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TypeVar

from npcfcov.cli.flags import sample_to_analyse
from npcfcov.config.named_files import files_named
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.setting_subsets import for_measuring
from npcfcov.config.settings_base import Plain
from npcfcov.core.errors import InputError, recorded_warnings, warn
from npcfcov.core.results import Covariance, Measurement
from npcfcov.io import hdf5_store
from npcfcov.io.provenance import write_json
from npcfcov.plots.result_page import CAPTIONS, save_figures, write_page
from npcfcov.runtime.atomic_files import require_writable
from npcfcov.runtime.digests import content_digest, digest
from npcfcov.runtime.folder_lock import locked
from npcfcov.sample import Sample
from npcfcov.sample.data_covariance import data_covariance
from npcfcov.significance import chi_squared
from npcfcov.workflow.stamps import code_digests

Result = TypeVar("Result", Measurement, Covariance)

_STEPS = "measurement.h5", "covariance.h5"
_ANSWERS = (
    "chi2.json",
    "index.html",
    *(f"figures/{name}.{kind}" for name in CAPTIONS for kind in ("png", "pdf")),
)


def run(options: Namespace) -> None:
    """Bring the folder up to date, and print the answer."""
    sample, folder, threads = sample_to_analyse(options), Path(options.output), options.threads
    inputs = list(chain(*files_named(sample).values()))
    for name in (*_STEPS, *_ANSWERS):
        require_writable(folder / name, inputs)
    contents, code = {path: content_digest(path) for path in inputs}, code_digests()["computing"]

    def fingerprint(part: SampleSettings) -> str:
        files = [contents[path] for path in chain(*files_named(part).values())]
        return digest([part.settings, files, code])

    def measure() -> Measurement:
        galaxies, estimator = (
            sample.first_catalogue,
            sample.estimator(threads=threads, progress=True),
        )
        _remove(folder, "covariance.h5", *_ANSWERS)  # only now that the new input could be read
        estimator.window(len(galaxies), checkpoints=folder / ".steps")
        return estimator.measure([galaxies], checkpoints=folder / ".steps")[0]

    def model() -> Covariance:
        _remove(folder, *_ANSWERS)
        if sample.spectrum:
            spectrum = sample.input_spectrum()
        else:
            spectrum = sample.spectrum_estimator(threads)(sample.first_catalogue)
        rows, like = sample.layout(), measurement.settings
        return data_covariance(sample, rows, like, spectrum, threads=threads, progress=True)

    with locked(folder):
        measurement = _step(
            "[1/3] Measuring the galaxies",
            folder / _STEPS[0],
            fingerprint(for_measuring(sample)),
            measure,
            hdf5_store.read_measurement,
            hdf5_store.write_measurement,
        )
        shutil.rmtree(folder / ".steps", ignore_errors=True)
        covariance = _step(
            "[2/3] Computing their covariance",
            folder / _STEPS[1],
            fingerprint(sample),
            model,
            hdf5_store.read_covariance,
            hdf5_store.write_covariance,
        )
        print("[3/3] Testing for a signal", file=sys.stderr)
        _test(sample, measurement, covariance, folder)


def _remove(folder: Path, *names: str) -> None:
    """Delete results that are about to go out of date, so that an interruption leaves none."""
    for name in names:
        (folder / name).unlink(missing_ok=True)


def _step(
    label: str,
    path: Path,
    fingerprint: str,
    compute: Callable[[], Result],
    read: Callable[[Path], Result],
    write: Callable[[Path, Result], None],
) -> Result:
    """What is stored at `path` if it has the `fingerprint`, or else a new result stored there."""
    with suppress(InputError):
        if (stored := read(path)).settings.get("fingerprint") == fingerprint:
            print(f"{label}: {path} is up to date", file=sys.stderr)
            for message in stored.settings["warnings"]:
                warn(message)
            return stored
    print(label, file=sys.stderr)
    with recorded_warnings() as messages:
        result = compute()
    result.name = str(path)
    result.settings |= {"fingerprint": fingerprint, "warnings": messages}
    write(path, result)
    return result


def _test(sample: Sample, measurement: Measurement, covariance: Covariance, folder: Path) -> None:
    result = chi_squared(measurement, covariance)
    earlier = [*measurement.settings["warnings"], *covariance.settings["warnings"]]
    values = result.record() | {"warnings": list(dict.fromkeys(earlier + result["warnings"]))}
    settings: Plain = {"sample": sample.settings}
    pictures = save_figures(result, folder / "figures", settings)
    write_json(
        folder / "chi2.json",
        "chi2",
        values,
        settings | {"covariance_settings": [covariance.settings]},
    )
    write_page(
        folder / "index.html", values, pictures, _facts(sample, measurement, covariance), settings
    )
    print(f"{result}\n\nOpen {folder / 'index.html'}")


def _facts(sample: Sample, measurement: Measurement, covariance: Covariance) -> dict[str, str]:
    """What the page says of the input and the method."""
    assert sample.catalogues and sample.randoms and sample.randoms.files
    layout, recorded = covariance.layout, measurement.settings
    omega_m = sample.catalogues.reader.get("omega_m")
    return {
        "Galaxies": f"{recorded['points']:,} in {', '.join(sample.catalogues.files)}"
        + (f", at distances for Ω_m = {omega_m:g}" if omega_m else ""),
        "Randoms": f"{recorded['pool']['randoms']:,} in {', '.join(sample.randoms.files)}, pooled",
        "Rows": f"The parity-odd {layout.order}PCF to ℓ = {layout.lmax}, in "
        f"{len(layout.edges) - 1} bins over {layout.edges[0]:g}–{layout.edges[-1]:g} Mpc/h",
        "Regions": f"{recorded['regions']}, of equal weight",
        "Covariance": "Our model, no fit, from "
        + (f"{sample.spectrum.file}" if sample.spectrum else "the galaxies' own spectrum")
        + (f", for a linear bias of {sample.model.tree_bias:g}" if sample.model.tree_bias else ""),
        "Files": f"chi2.json, {', '.join(_STEPS)} and figures/, beside this page",
    }
