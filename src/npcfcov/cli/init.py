"""``npcfcov init``: a commented config to start from."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from npcfcov.core.errors import InputError

HELP = "write a commented config to start from"
KINDS = {
    "boxes": "catalogues in periodic boxes",
    "survey": "a survey's catalogues with their randoms",
    "encore": "mocks that encore has measured",
}


def add_options(parser: ArgumentParser) -> None:
    kinds = "; ".join(f"{kind}: {text}" for kind, text in KINDS.items())
    parser.add_argument(
        "kind", nargs="?", default="boxes", choices=list(KINDS), help=f"{kinds} (default: boxes)"
    )
    parser.add_argument(
        "-o", "--output", default="config.yaml", metavar="FILE", help="default: config.yaml"
    )


def run(options: Namespace) -> None:
    """Copy the template of that kind, unless a file of the output's name exists."""
    template = Path(__file__).with_name("templates") / f"{options.kind}.yaml"
    output = Path(options.output)
    output.parent.mkdir(parents=True, exist_ok=True)
    try:
        with output.open("xb") as stream:
            stream.write(template.read_bytes())
    except FileExistsError:
        raise InputError(f"{output} exists already: move it, or name another with -o") from None
    print(
        f"Wrote {output}, for {KINDS[options.kind]}. Edit the lines marked EDIT, then:\n"
        f"    npcfcov run --configfile {shlex.quote(str(output))} --cores all"
    )
