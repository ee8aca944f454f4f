"""The options of a catalogue reader, given on the command line as they are in the config."""

import difflib
import re
from typing import Any

import yaml
from jsonschema import Draft202012Validator

from npcfcov.cli.run import workflow_root
from npcfcov.errors import InputError


class _Loader(yaml.SafeLoader):
    """Reads 1e13 as a number, which YAML 1.1 does not."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[\d.]+[eE][-+]?\d+$"), None
)


def reader_options(text: str, flag: str) -> dict[str, Any]:
    """The keywords for `read_catalogue` in a YAML mapping, checked against their schema."""
    try:
        values = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError):
        values = None
    if not isinstance(values, dict):
        raise InputError(f"{flag}: {text!r} is not a mapping such as '{{format: boss}}'")
    file = workflow_root() / "workflow" / "schemas" / "reader.schema.yaml"
    schema = yaml.safe_load(file.read_text(encoding="utf-8"))
    schema["properties"]["redshift_space"] = {"type": "boolean"}
    for key in values.keys() - schema["properties"]:
        nearest = difflib.get_close_matches(str(key), schema["properties"], 1, 0)[0]
        raise InputError(f"{flag}: unknown key {key!r}; did you mean {nearest!r}?")
    for error in Draft202012Validator(schema).iter_errors(values):
        raise InputError(f"{flag}: {'.'.join(map(str, error.path))}: {error.message}")
    return values
