"""The `Sample` that a command's flags describe."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from npcfcov.cli.reader_flags import reader_options
from npcfcov.config.sample_sections import ModelOptions
from npcfcov.config.sample_settings import NO_FIT_MODEL, WITH_GRAVITY
from npcfcov.config.settings_base import Plain
from npcfcov.core.errors import InputError, SettingError
from npcfcov.sample import Sample

_MODEL = (
    "cross",
    "shot_noise",
    "rsd",
    "terms",
    "nbar",
    "volume",
    "response",
    "tree_bias",
    "match_2pcf",
)
_ROWS, _RANDOM_NOISE = ModelOptions.KEYS, ModelOptions.RANDOM_NOISE


def _same(section: str, *names: str) -> dict[str, str]:
    return {f"{section}.{name}": name for name in names}


_SPECTRUM = _same("spectrum", "bias", "growth_rate") | {
    "spectrum.file": "power",
    "spectrum.format": "power_format",
    "spectrum.shot_noise": "power_shot_noise",
    "spectrum.columns": "power_columns",
}
_GEOMETRY = _same("model", "window", "galaxies", "local_density") | {
    "box": "box",
    "randoms.files": "randoms",
}

# For each command, the option that gives each key of the config.
OPTION_OF = {
    "window": _GEOMETRY | _same("model", *_ROWS),
    "model": _SPECTRUM | _GEOMETRY | _same("model", *_ROWS, *_MODEL, *_RANDOM_NOISE, "noise_of"),
    "fit": _SPECTRUM
    | _GEOMETRY
    | _same("model", *_ROWS, *_MODEL, *_RANDOM_NOISE)
    | _same("fit", "joint", "nbar_range", "volume_range")
    | {"measurements.folder": "mocks", "measurements.periodic": "periodic"},
    "measure": _same("measure", *_ROWS, "method", "volume_term", "k_max")
    | _same("measure", "disconnected", "encore_disconnected", "regions")
    | {"box": "box", "randoms.files": "randoms", "randoms.sets": "random_sets"},
}


_OTHER_FLAGS = {
    "randoms": "--randoms",
    "randoms.reader": "--randoms-reader",
    "catalogues": "--data",
    "catalogues.files": "the galaxies",
    "randoms.files": "--randoms",
    "model.tree_bias": "--tree-bias",
    "spectrum.file": "--power",
    "spectrum": "--power",
    "model.density_table": "--density-table",
}


def flag_names(command: str) -> dict[str, str]:
    """The flag for each key of the config, for messages."""
    options = OPTION_OF.get(command, {})
    flags = {key: "--" + name.replace("_", "-") for key, name in options.items()}
    omega_m = "--omega-m" if command == "analyse" else "omega_m in --reader"
    return _OTHER_FLAGS | flags | {"reader.omega_m": omega_m}


def sample_of(options: Namespace) -> Sample:
    """The checked sample of ``npcfcov model``, ``window``, ``measure`` or ``fit``."""
    settings: dict[str, Any] = {"edges": _edges(options)}
    for key, name in OPTION_OF[options.command].items():
        value = getattr(options, name, None)
        if value is not None and value is not False and value != []:
            section, _, inner = key.partition(".")
            settings[section] = settings.get(section, {}) | {inner: value} if inner else value
    if text := options.randoms_reader:
        settings.setdefault("randoms", {})["reader"] = reader_options(text, "--randoms-reader")
    for section, file in (("randoms", "files"), ("spectrum", "file")):
        if section in settings and file not in settings[section]:
            key = next(iter(settings[section]))
            raise SettingError(f"{section}.{key}", f"it needs `{section}.{file}`")
    (_complete_measure if options.command == "measure" else _complete_model)(options, settings)
    sample = Sample.restore(settings)
    # A window alone has no spectrum, which only a model needs.
    return sample.checked(window_alone=options.command == "window")


def sample_to_analyse(options: Namespace) -> Sample:
    """The checked sample of ``npcfcov analyse``: the recommended settings, and the user's files."""
    reader = reader_options(options.reader, "--reader") or {}
    if options.omega_m is not None:
        if "omega_m" in reader:
            raise InputError("--omega-m is given in --reader too: leave one out")
        if not 0 < options.omega_m <= 1:
            raise InputError(f"--omega-m must be above 0 and at most 1, not {options.omega_m:g}")
        reader["omega_m"] = options.omega_m
    if options.lmax < 1:
        raise InputError(f"--lmax must be 1 or more for odd parity, not {options.lmax}")
    rows = {"order": options.order, "lmax": options.lmax, "parity": "odd"}
    physics = NO_FIT_MODEL | (WITH_GRAVITY if options.order == 4 else {})
    physics |= {"tree_bias": options.tree_bias} if options.tree_bias is not None else {}
    settings = {
        "edges": options.edges or _edges(options),
        "catalogues": _catalogue(options.catalogue, reader),
        "randoms": {
            "files": options.randoms,
            "reader": reader_options(options.randoms_reader, "--randoms-reader"),
        },
        "spectrum": {"file": options.power} if options.power else None,
        "measure": rows
        | {"method": "pooled", "disconnected": "counts", "regions": options.regions},
        "model": rows | {"min_gap": options.min_gap, "window": True} | physics,
    }
    return Sample.restore(settings).checked().located()


def _catalogue(files: list[str], reader: Plain | None) -> Plain:
    """The settings of one catalogue, which may be in several `files`."""
    return {"files": files, "joined": len(files) > 1 or None, "reader": reader or {}}


def _complete_measure(options: Namespace, settings: Plain) -> None:
    reader = reader_options(options.reader, "--reader")
    settings["catalogues"] = _catalogue(options.catalogue, reader)
    if options.box is None and options.multiplets is None:
        # As in encore, the edge correction stops at --lmax.
        settings["measure"]["edge_lmax"] = options.lmax or 0
    if options.box is not None and options.spectrum:
        raise InputError("--spectrum is for a survey: a box's spectrum is always measured")


def _complete_model(options: Namespace, settings: Plain) -> None:
    model, given = settings["model"], vars(options)
    reader = reader_options(options.reader, "--reader")
    if given.get("data"):
        if not options.randoms:
            raise InputError("--data needs --randoms")
        if options.galaxies is not None:
            raise InputError("give --data or --galaxies, not both")
        settings["catalogues"] = _catalogue(options.data, reader)
        settings["measure"] = {"order": options.order}
    elif reader is not None:
        if not options.randoms or options.randoms_reader:
            raise InputError("--reader has no file to read here")
        settings["randoms"]["reader"] = reader
    if options.randoms:
        if "window" in model:
            raise InputError("give --window or --randoms, not both")
        model["window"] = True
    elif options.box:
        model["finite_box"] = True
    table = {"file": options.density_table, "omega_m": options.omega_m}
    if any(table.values()) or options.density_reader:
        if not (all(table.values()) and options.randoms):
            raise InputError("--density-table, --omega-m and --randoms go together here")
        more = reader_options(options.density_reader, "--density-reader", "density_reader")
        model["density_table"] = table | (more or {})
    if options.command != "window":
        model["damping"] = options.damping
        settings["spaces"] = ["real" if options.growth_rate is None else "redshift"]
        if "spectrum" in settings:
            more = reader_options(options.power_reader, "--power-reader", "spectrum_reader") or {}
            for key in more.keys() & settings["spectrum"].keys():
                raise InputError(f"--power-reader: {key} is given twice")
            settings["spectrum"] |= more
        elif options.power_reader or not (given.get("data") or given.get("mocks")):
            raise InputError("give --power, or --data and --randoms to measure the spectrum from")


def _edges(options: Namespace) -> Sequence[float] | None:
    if options.bins is None:
        return options.edges
    import numpy as np

    low, high, count = options.bins
    if not (count.is_integer() and 1 <= count <= 10_000):
        raise InputError(f"--bins takes RMIN RMAX N, and N = {count:g} is not a number of bins")
    return np.linspace(low, high, int(count) + 1).tolist()
