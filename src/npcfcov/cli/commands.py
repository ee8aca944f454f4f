"""The subcommands that do one step alone. Each reads, calls the library and writes."""

import json
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

import npcfcov
from npcfcov.errors import InputError
from npcfcov.io.atomic import require_writable
from npcfcov.io.provenance import write_json
from npcfcov.layout import Layout


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _settings(options: Namespace) -> dict[str, Any]:
    return {k: v for k, v in vars(options).items() if k not in ("command", "output", "threads")}


def _edges(options: Namespace) -> Sequence[float] | None:
    if options.bins is None:
        return options.edges
    low, high, count = options.bins
    if not (count.is_integer() and 1 <= count <= 10_000):
        raise InputError(f"--bins takes RMIN RMAX N, and N = {count:g} is not a number of bins")
    return np.linspace(low, high, int(count) + 1).tolist()


def _layout(options: Namespace, edges: Any) -> Layout:
    rows = _given(options, "order", "lmax", "multiplets", "parity", "min_gap")
    return Layout.create(edges, bins=options.bin_tuples, **rows)


def _gaussian_model(options: Namespace) -> Any:
    spectrum = npcfcov.read_spectrum(
        options.power, format=options.power_format, shot_noise=options.power_shot_noise
    )
    if kaiser := _given(options, "bias", "growth_rate"):
        spectrum = spectrum.kaiser(**kaiser)
    randoms = _given(options, "random_sets", "random_density", "shared_randoms")
    choices = _given(options, "shot_noise", "rsd", "terms", "threads")
    return npcfcov.GaussianModel(
        spectrum, damping=options.damping, progress=True, **choices, **randoms
    )


def _reader(text: str | None, flag: str) -> dict[str, Any]:
    if text is None:
        return {}
    from npcfcov.cli.reader import reader_options

    return reader_options(text, flag)


def _randoms(options: Namespace, *, survey: bool) -> list[Any]:
    text = options.randoms_reader or (options.reader if survey else None)
    reader = _reader(text, "--randoms-reader" if options.randoms_reader else "--reader")
    return [npcfcov.read_catalogue(path, **reader) for path in options.randoms]


def model(options: Namespace) -> None:
    """``npcfcov model``."""
    require_writable(options.output, [options.power])
    layout = _layout(options, _edges(options))
    columns = layout.select(options.cross) if options.cross else None
    result = _gaussian_model(options).covariance(
        layout, volume=options.volume, nbar=options.nbar, columns=columns
    )
    result.settings = _settings(options) | result.settings
    npcfcov.write_covariance(options.output, result)


def measure(options: Namespace) -> None:
    """``npcfcov measure``."""
    require_writable(options.output, [options.catalogue, *options.randoms])
    layout = _layout(options, _edges(options))
    catalogue = npcfcov.read_catalogue(options.catalogue, **_reader(options.reader, "--reader"))
    result = npcfcov.measure_npcf(
        catalogue,
        layout,
        randoms=_randoms(options, survey=options.box is None),
        edge_lmax=None if options.multiplets else options.lmax,
        progress=True,
        **_given(options, "box", "random_sets", "volume_term", "k_max", "threads"),
        encore_disconnected=options.encore_disconnected,
    )
    result.settings = _settings(options) | result.settings
    npcfcov.write_measurement(options.output, result)


def fit(options: Namespace) -> None:
    """``npcfcov fit``."""
    require_writable(options.output, [options.power, *options.mocks])
    gaussian = _gaussian_model(options)
    mocks = npcfcov.read_mocks(options.mocks, order=options.order, edges=_edges(options))
    first = next(mocks)
    options.bin_tuples = options.bin_tuples or first.of_order(options.order).layout.bins
    layout = _layout(options, _edges(options) or first.layout.edges)
    sample = npcfcov.sample_covariance(
        chain([first], mocks), layout, connected=options.terms == "connected"
    )
    best = npcfcov.fit_covariance(
        gaussian, sample, **_given(options, "joint", "nbar_range", "volume_range")
    )
    fitted = gaussian.covariance(layout, nbar=best.nbar, volume=best.volume)
    values = asdict(best) | {"mocks": sample.settings["mocks"]}
    values["half_inverse"] = npcfcov.summary(fitted, sample)
    write_json(options.output, "fit", values, _settings(options) | {"edges": layout.edges})
    print(f"nbar   = {best.nbar:.4e} ± {best.nbar_error:.1e} (h/Mpc)³")
    print(f"volume = {best.volume:.4e} ± {best.volume_error:.1e} (Mpc/h)³")


def effective(options: Namespace) -> None:
    """``npcfcov effective``."""
    from npcfcov.io.surveys import read_density

    if options.density_table and options.area and options.omega_m and not options.randoms:
        survey = _given(options, "area", "omega_m", "fkp_power")
        result = npcfcov.effective_from_density(*read_density(options.density_table), **survey)
    elif len(options.randoms) == 1 and options.galaxies and not options.density_table:
        randoms = _randoms(options, survey=True)[0]
        result = npcfcov.effective_from_randoms(randoms, **_given(options, "galaxies", "area"))
    else:
        raise InputError(
            "give --density-table with --area and --omega-m, or one --randoms file with --galaxies"
        )
    print(json.dumps(result._asdict()))


def export(options: Namespace) -> None:
    """``npcfcov export``."""
    if options.to == "encore":
        npcfcov.write_encore(options.output, npcfcov.read_measurement(options.file))
    else:
        require_writable(options.output, [options.file])
        write = npcfcov.write_blocks if options.to == "blocks" else npcfcov.write_matrix_text
        write(options.output, npcfcov.read_covariance(options.file))
