"""``npcfcov chi2``: does a measurement hold a signal?"""

from argparse import ArgumentParser, Namespace
from itertools import chain
from pathlib import Path
from typing import Any

from npcfcov.core.errors import InputError

_NOT_RECORDED = ("command", "output", "figures")


def add_options(parser: ArgumentParser) -> None:
    """The options of ``npcfcov chi2``."""
    add = parser.add_argument
    files: dict[str, Any] = {"nargs": "+", "required": True, "action": "extend"}
    add("--data", **files, metavar="FILE", help="a measurement of each patch, ours or encore's")
    add("--covariance", **files, metavar="COV.h5", help="one for each patch; it sets the rows")
    add("--model", metavar="FILE", help="the vector to test against (default zero)")
    add("--template", metavar="FILE", help="the shape of a signal, whose amplitude is fitted")
    add("--covariance-error", type=float, metavar="X", help="the fraction of χ² that is in doubt")
    add("--periodic", action="store_true", help="encore ran on boxes, so its last ℓ is whole")
    add("-o", "--output", required=True, metavar="OUT.json")
    add("--figures", metavar="FOLDER", help="draw the data, the mocks' χ² and T² by modes there")
    add = parser.add_argument_group("mocks").add_argument
    add(
        "--mocks",
        nargs="+",
        action="append",
        metavar="PATH",
        help="files or a folder; for several patches, a folder each or the option once for each",
    )
    add(
        "--mocks-of",
        type=int,
        metavar="K",
        help="the mocks are one set that imitates patch K (from 1): deal them out and rescale them",
    )
    add("--modes", type=int, metavar="P", help="T² in P modes of each patch; needs over P mocks")
    add(
        "--compression",
        choices=["variance", "signal"],
        help="keep the modes of least variance (default), or the template's best signal to noise",
    )


def _mock_paths(options: Namespace) -> list[list[str]]:
    """The paths of each set of mocks: one set, or one for each patch."""
    paths, patches = list(chain(*options.mocks)), len(options.data)
    places = {Path(path).resolve() for path in paths}
    if patches == 1 or options.mocks_of is not None or len(places) == 1:
        return [paths]
    sets = options.mocks
    if len(sets) == 1 and all(place.is_dir() for place in places):
        sets = [[path] for path in paths]
    one_set = len(sets) == 1 and len({Path(path).absolute().parent for path in paths}) == 1
    if len(sets) != patches and not one_set:
        raise InputError(
            f"--mocks: it is unclear which of these belong to each of the {patches} patches. Give "
            "a folder for each, or --mocks once for each, or add --mocks-of if they are one set"
        )
    return sets


def _check(options: Namespace) -> None:
    patches = len(options.data)
    if len(options.covariance) != patches:
        raise InputError(
            f"each patch needs its own covariance, but --data names {patches} file(s) and "
            f"--covariance {len(options.covariance)}; repeat a covariance that serves twice"
        )
    if options.mocks_of is not None and not 1 <= options.mocks_of <= patches:
        raise InputError(f"--mocks-of must be from 1 to {patches}, not {options.mocks_of}")
    if options.compression and options.modes is None:
        raise InputError("--compression chooses the modes of T², and needs --modes")


def run(options: Namespace) -> None:
    """Read, test, write the JSON and any figures, and print the results."""
    from npcfcov.io.measurement_files import read_mocks
    from npcfcov.io.provenance import write_json
    from npcfcov.io.vector_files import read_any_covariance, read_data, read_theory
    from npcfcov.runtime.atomic_files import require_writable
    from npcfcov.significance import chi_squared

    _check(options)
    theories = {name: path for name in ("model", "template") if (path := getattr(options, name))}
    inputs = chain(options.data, options.covariance, theories.values(), *options.mocks or ())
    require_writable(options.output, inputs)
    if options.figures:
        require_writable(Path(options.figures) / "data_vector.pdf")
    covariances = [read_any_covariance(path) for path in options.covariance]
    layouts = [one.layout for one in covariances]
    vectors: dict[str, Any] = {k: read_theory(path, layouts[0]) for k, path in theories.items()}
    if options.mocks:
        vectors["mocks"] = [
            read_mocks(paths, order=layout.order, edges=layout.edges, periodic=options.periodic)
            for paths, layout in zip(_mock_paths(options), layouts, strict=False)
        ]
    result = chi_squared(
        [
            read_data(path, layout, periodic=options.periodic)
            for path, layout in zip(options.data, layouts, strict=True)
        ],
        covariances,
        mocks_of=None if options.mocks_of is None else options.mocks_of - 1,
        modes=options.modes,
        compression=options.compression or "variance",
        covariance_error=options.covariance_error,
        names=options.data,
        **vectors,
    )
    settings = {
        k: v for k, v in vars(options).items() if k not in _NOT_RECORDED and not callable(v)
    }
    settings["covariance_settings"] = [one.settings for one in covariances]
    write_json(options.output, "chi2", result.record(), settings)
    print(result)
    if options.figures:
        from npcfcov.plots.result_page import save_figures

        save_figures(result, Path(options.figures), settings)
