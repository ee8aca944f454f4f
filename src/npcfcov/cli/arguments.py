"""The command line's options."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from npcfcov._version import __version__
from npcfcov.cli import chi2, init
from npcfcov.runtime.locations import PRESETS


def _damping(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor 'none'") from None


def _response(text: str) -> float | str:
    try:
        return text if text == "measured" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor 'measured'") from None


def _regions(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a whole number nor 'auto'") from None


def _tree_bias(text: str) -> float:
    with suppress(ValueError):
        if 1 <= float(text) <= 10:
            return float(text)
    raise ArgumentTypeError(f"{text!r} is not a bias from 1 to 10")


def _sides(text: str) -> list[float]:
    try:
        return [float(side) for side in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not one side or three, such as 500,500,800") from None


def _labels(text: str) -> list[str]:
    return text.split(",")


def _columns(text: str) -> list[str | int]:
    return [int(name) if name.isdigit() else name for name in text.split(",")]


def _bin_tuples(text: str) -> list[list[int]]:
    try:
        return [[int(index) for index in one.split("-")] for one in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list such as 0-2-4,1-3-5") from None


def _add_rows(command: ArgumentParser, *, bins_required: bool) -> None:
    group = command.add_argument_group("rows of the data vector")
    add = group.add_mutually_exclusive_group(required=bins_required).add_argument
    add("--bins", nargs=3, type=float, metavar=("RMIN", "RMAX", "N"), help="N equal radial bins")
    add("--edges", nargs="+", type=float, metavar="R", help="any increasing bin edges")
    add = group.add_mutually_exclusive_group().add_argument
    add("--lmax", type=int, metavar="L", help="every multiplet up to L (default 0)")
    add("--multiplets", type=_labels, metavar="000,101", help="these multiplets only")
    add = group.add_argument
    add("--order", type=int, default=4, metavar="N", help="of the N-point function (default 4)")
    add("--parity", choices=["all", "even", "odd"], default="all")
    add("--min-gap", type=int, default=1, metavar="G", help="2 drops tuples with adjacent bins")
    add("--bin-tuples", type=_bin_tuples, metavar="0-2-4,1-3-5", help="these bin tuples only")


def _add_model(command: ArgumentParser) -> None:
    add = command.add_argument_group("spectrum").add_argument
    add("--power", metavar="FILE", help="k, P0 [, P2, P4] without shot noise; else it is measured")
    add("--power-format", metavar="NAME", help="where the table came from")
    add("--power-shot-noise", type=float, metavar="X", help="shot noise still in the table")
    add("--power-columns", type=_columns, metavar="k,P0", help="by name, or by index from 0")
    add("--power-reader", metavar="YAML", help="any other option of the table's reader")
    add("--match-2pcf", nargs="+", metavar="PATH", help="scale it to these measurements' 2PCF")
    add("--bias", type=float, metavar="B", help="apply Kaiser's formula to a matter spectrum")
    add("--growth-rate", type=float, metavar="F", help="the f of Kaiser's formula")
    add = command.add_argument_group("model").add_argument
    add("--damping", type=_damping, default=1.0, metavar="K0|none", help="exp(-k²/K0²); default 1")
    add("--shot-noise", choices=["exact", "damped", "cut"], default="exact")
    add("--rsd", action="store_true", help="use P2 and P4 too")
    add("--terms", choices=["connected", "partial", "full"], default="connected")
    add("--response", type=_response, metavar="R|measured", help="the non-Gaussian term; try 1.5")
    add("--tree-bias", type=_tree_bias, metavar="B", help="gravity's terms; with --response 1.65")
    add("--random-sets", type=int, metavar="S", help="the noise of S sets; default: as measured")
    add("--random-density", type=float, metavar="X", help="of one set over nbar (1.5)")
    add("--shared-randoms", action="store_true", help="all mocks used the same sets")


def _add_reader(command: ArgumentParser) -> None:
    add = command.add_argument_group("reading catalogues").add_argument
    add("--reader", metavar="YAML", help="such as '{format: boss, redshift_range: [0.43, 0.7]}'")
    add("--randoms", nargs="+", default=[], metavar="FILE", help="random sets, or one to split")
    add("--randoms-reader", metavar="YAML", help="for the randoms; a survey's default to --reader")


def _add_geometry(command: ArgumentParser, *, data: bool = True, stored: bool = True) -> None:
    add = command.add_argument_group("a survey's window, from --randoms; or a box").add_argument
    add("--galaxies", type=float, metavar="N", help="the size of the data")
    if data:
        add("--data", nargs="+", metavar="CATALOG", help="the galaxies, for their shot noise")
    add("--local-density", choices=["auto", "column", "randoms"], help="default: a column if any")
    _add_density_table(add)
    if stored:
        add("--window", metavar="FILE.h5", help="what `npcfcov window` stored")
    add("--box", type=_sides, metavar="SIDE", help="a periodic box, which has no k = 0 mode")
    _add_reader(command)


def _add_density_table(add: Callable[..., Any]) -> None:
    add("--density-table", metavar="FILE", help="z and n(z); needs --omega-m")
    add("--density-reader", metavar="YAML", help="such as '{columns: [0, 3]}'")
    add("--omega-m", type=float, metavar="X")


def _window(command: ArgumentParser) -> None:
    _add_rows(command, bins_required=True)
    _add_geometry(command, stored=False)


def _model(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--volume", type=float, metavar="V", help="in (Mpc/h)³")
    add("--nbar", type=float, metavar="X", help="in (h/Mpc)³; without it, no shot noise")
    add("--noise-of", metavar="ZETA.h5", help="add the noise of this measurement's randoms")
    add("--cross", type=_labels, metavar="101,202", help="only the block with these as columns")
    _add_rows(command, bins_required=True)
    _add_model(command)
    _add_geometry(command)


def _measure(command: ArgumentParser) -> None:
    add = command.add_argument
    add("catalogue", nargs="+", metavar="CATALOG", help="one file, or one for each cap")
    add("--box", type=_sides, metavar="SIDE", help="of a periodic box; or three, as 500,500,800")
    add("--random-sets", type=int, metavar="S", help="split one random catalogue into S sets")
    add("--method", choices=["sets", "pooled"], help="for a survey's randoms (default sets)")
    add("--spectrum", action="store_true", help="measure a survey's power spectrum too")
    add("--volume-term", choices=["fourier", "lattice"], default="fourier")
    add("--k-max", type=float, metavar="K", help="measure a box's spectrum at least this far")
    add("--disconnected", choices=["means", "counts"], help="counts suits a thin survey too")
    add("--regions", type=_regions, metavar="auto|N", help="for a significance from the data alone")
    add("--encore-disconnected", action="store_true", help="copy encore's mirrored window")
    _add_rows(command, bins_required=True)
    _add_reader(command)


def _analyse(command: ArgumentParser) -> None:
    add = command.add_argument
    add("catalogue", nargs="+", metavar="GALAXIES", help="one file, or one for each cap")
    add("--randoms", nargs="+", required=True, metavar="FILE", help="all of them; they are pooled")
    add("--omega-m", type=float, metavar="X", help="turns redshifts into distances")
    add("--reader", metavar="YAML", help="such as '{format: boss, redshift_range: [0.43, 0.7]}'")
    add("--randoms-reader", metavar="YAML", help="for the randoms; by default as --reader")
    add("--power", metavar="FILE", help="the galaxies' spectrum; by default it is measured")
    add("--tree-bias", type=_tree_bias, metavar="B", help="the galaxies' linear bias; default: 2")
    add("--regions", type=_regions, default="auto", metavar="auto|N", help="default: auto")
    group = command.add_argument_group("rows of the data vector, which have odd parity")
    add = group.add_mutually_exclusive_group().add_argument
    bins: dict[str, Any] = {"nargs": 3, "type": float, "metavar": ("RMIN", "RMAX", "N")}
    add("--bins", **bins, default=[20.0, 160.0, 10.0], help="default: 20 160 10")
    add("--edges", nargs="+", type=float, metavar="R", help="any increasing bin edges")
    add = group.add_argument
    add("--lmax", type=int, default=4, metavar="L", help="default: 4")
    add("--order", type=int, choices=[4, 5], default=4, help="default: 4")
    add("--min-gap", type=int, default=1, metavar="G", help="2 drops tuples with adjacent bins")


def _fit(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--mocks", nargs="+", required=True, metavar="PATH", help="measurements, or their folder")
    add("--periodic", action="store_true", help="encore measured them in periodic boxes")
    add("--joint", action="store_true", help="fit one matrix, not each multiplet's auto block")
    add("--nbar-range", nargs=2, type=float, metavar=("LOW", "HIGH"))
    add("--volume-range", nargs=2, type=float, metavar=("LOW", "HIGH"))
    _add_rows(command, bins_required=False)
    _add_model(command)
    _add_geometry(command, data=False)


def _effective(command: ArgumentParser) -> None:
    add = command.add_argument
    _add_density_table(add)
    add("--area", type=float, metavar="DEG2", help="needed with the table")
    add("--fkp-power", type=float, metavar="P", help="for the table (default 1e4)")
    add("--galaxies", type=float, metavar="N", help="the size of the data; goes with --randoms")
    _add_reader(command)


def parser() -> ArgumentParser:
    """The parser of every subcommand."""
    top = ArgumentParser(
        prog="npcfcov",
        description="Covariances of galaxy N-point correlation functions. Lengths are in Mpc/h.",
    )
    top.add_argument("--version", action="version", version=__version__)
    subcommands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str, **more: Any) -> Any:
        return subcommands.add_parser(name, help=text, description=text, allow_abbrev=False, **more)

    command = add(
        "run", "run the workflow in this folder; other options go to Snakemake", add_help=False
    )
    command.add_argument("--preset", choices=list(PRESETS), help="quick, without --configfile")
    for name, text, output, add_options in (
        (
            "analyse",
            "from a catalogue to a parity-odd significance",
            "FOLDER",
            _analyse,
        ),
        ("model", "compute the analytic covariance", "OUT.h5", _model),
        ("window", "count a survey's window once, for model --window", "OUT.h5", _window),
        ("measure", "measure the N-point functions of a catalogue", "OUT.h5", _measure),
        ("fit", "fit the model's density and volume to mocks", "OUT.json", _fit),
    ):
        add_options(command := add(name, text))
        command.add_argument("-o", "--output", required=True, metavar=output)
        command.add_argument("--threads", type=int, metavar="T", help="default: every core")
    chi2.add_options(add("chi2", "test a measurement for a signal: χ², T², templates and patches"))
    init.add_options(add("init", init.HELP))
    _effective(add("effective", "print a survey's effective density and volume"))
    command = add("export", "write a covariance or a measurement for other tools")
    command.add_argument("file", metavar="FILE.h5")
    command.add_argument("--to", choices=["blocks", "text", "encore"], required=True)
    command.add_argument("-o", "--output", required=True, help="a file; for encore, a prefix")
    return top
