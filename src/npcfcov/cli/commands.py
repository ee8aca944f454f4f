"""The subcommands that do one step alone. Each reads, asks its `Sample`, and writes."""

import json
from argparse import Namespace
from dataclasses import asdict
from typing import Any

import npcfcov
from npcfcov.cli.flags import sample_of
from npcfcov.cli.reader_flags import reader_options
from npcfcov.config.settings_base import pick, without
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.io.provenance import write_json
from npcfcov.runtime.atomic_files import require_writable
from npcfcov.sample.mock_batch import edge_correction


def _settings(options: Namespace, layout: Layout) -> dict[str, Any]:
    """The command's options, for the record."""
    given: dict[str, Any] = without(vars(options), "command", "output", "threads") | {
        "lmax": layout.lmax
    }
    return given | {"data": given["data"][0]} if len(given.get("data") or ()) == 1 else given


def _require_writable(options: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or that any option reads."""
    values = without(vars(options), "command", "output").values()
    texts = (one for value in values for one in (value if isinstance(value, list) else [value]))
    require_writable(options.output, [text for text in texts if isinstance(text, str)])


def model(options: Namespace) -> None:
    """``npcfcov model``."""
    _require_writable(options)
    sample = sample_of(options)
    if sample.spectrum:
        spectrum = sample.input_spectrum()
    else:
        spectrum = sample.spectrum_estimator(options.threads)(sample.first_catalogue)
    result = sample.covariance(spectrum, threads=options.threads, progress=True)
    result.settings = _settings(options, result.layout) | result.settings
    npcfcov.write_covariance(options.output, result)


def window(options: Namespace) -> None:
    """``npcfcov window``."""
    _require_writable(options)
    if options.multiplets or options.parity != "all" or options.min_gap != 1 or options.bin_tuples:
        raise InputError("a window serves every multiplet and bin tuple: give --lmax alone")
    counted = sample_of(options).survey_window(threads=options.threads, progress=True)
    npcfcov.write_survey_window(options.output, counted)


def measure(options: Namespace) -> None:
    """``npcfcov measure``."""
    _require_writable(options)
    sample = sample_of(options)
    catalogue = sample.first_catalogue
    estimator = sample.estimator(threads=options.threads, progress=True)
    result = estimator.measure([catalogue])[0]
    if options.spectrum:
        result.power = sample.spectrum_estimator(options.threads)(catalogue)
    result.settings = _settings(options, result.layout) | result.settings
    if sample.catalogues and "redshift_space" in (reader := sample.catalogues.reader):
        result.settings["space"] = "redshift" if reader["redshift_space"] else "real"
    npcfcov.write_measurement(options.output, result)
    if correction := edge_correction(result):
        print(correction)


def fit(options: Namespace) -> None:
    """``npcfcov fit``."""
    _require_writable(options)
    sample = sample_of(options)
    if sample.spectrum:
        spectrum = sample.input_spectrum()
    else:
        spectrum = npcfcov.mean_spectrum(sample.read_measurements())
    mocks = sample.mock_covariance(sample.read_measurements())
    model = sample.covariance_model(spectrum, mocks, threads=options.threads, progress=True)
    best = sample.fitted(model, mocks)
    fitted = sample.fitted_covariance(model, best, mocks)
    values = asdict(best) | {"mocks": mocks.settings["mocks"]}
    values["half_inverse"] = npcfcov.summary(fitted, mocks)
    rows = {"edges": mocks.layout.edges, "bin_tuples": mocks.layout.bins}
    rows |= pick(fitted.settings, "connected", "record")
    write_json(
        options.output, "fit", values, _settings(options, mocks.layout) | rows | model.settings
    )
    units = ("× the model's own",) * 2 if best.rescales else ("(h/Mpc)³", "(Mpc/h)³")
    print(f"nbar   = {best.nbar:.4e} ± {best.nbar_error:.1e} {units[0]}")
    print(f"volume = {best.volume:.4e} ± {best.volume_error:.1e} {units[1]}")
    for label in mocks.layout.labels:
        ratio, error = (
            values["half_inverse"][f"variance_ratio_{label}{e}"] for e in ("", "_error")
        )
        print(f"{label}: the mocks' variance over the model's = {ratio:.3f} ± {error:.3f}")
    if sets := model.settings["random_sets"]:
        print(f"The model has the noise of {sets:.3g} random sets; --random-sets 0 leaves it out.")


def effective(options: Namespace) -> None:
    """``npcfcov effective``."""
    from npcfcov.io.catalogues.density_tables import read_density

    given = {k: v for k, v in vars(options).items() if v not in (None, []) and k != "command"}
    if given.keys() >= {"density_table", "area", "omega_m"} and "randoms" not in given:
        survey = pick(given, "area", "omega_m", "fkp_power")
        _refuse_others(given, "--density-table", "density_table", "density_reader", *survey)
        reader = reader_options(options.density_reader, "--density-reader", "density_reader")
        table = read_density(options.density_table, **reader or {})
        result = npcfcov.effective_from_density(*table, **survey)
    elif len(options.randoms) == 1 and "galaxies" in given and "density_table" not in given:
        survey, own = pick(given, "galaxies", "area"), "randoms_reader" in given
        _refuse_others(
            given, "--randoms", "randoms", "randoms_reader" if own else "reader", *survey
        )
        flag = "--randoms-reader" if own else "--reader"
        reader = reader_options(options.randoms_reader or options.reader, flag)
        randoms = npcfcov.read_catalogue(options.randoms[0], **reader or {})
        result = npcfcov.effective_from_randoms(randoms, **survey)
    else:
        raise InputError(
            "give --density-table with --area and --omega-m, or one --randoms file with --galaxies"
        )
    print(json.dumps(result._asdict()))


def _refuse_others(given: dict[str, Any], beside: str, *used: str) -> None:
    for name in without(given, *used):
        raise InputError(f"--{name.replace('_', '-')} has no effect here, beside {beside}")


def export(options: Namespace) -> None:
    """``npcfcov export``."""
    if options.to == "encore":
        npcfcov.write_encore(options.output, npcfcov.read_measurement(options.file))
    else:
        require_writable(options.output, [options.file])
        write = npcfcov.write_blocks if options.to == "blocks" else npcfcov.write_matrix_text
        write(options.output, npcfcov.read_covariance(options.file))
