"""The options of a file's reader, given on the command line as they are in the config."""

from typing import Any

import yaml

from npcfcov.config.schema_checks import load_schema, validated
from npcfcov.core.errors import InputError, SettingError


def reader_options(text: str | None, flag: str, reader: str = "reader") -> dict[str, Any] | None:
    """The keywords in a YAML mapping, if one is given, checked against ``<reader>.schema.yaml``."""
    if text is None:
        return None
    try:
        values = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError):
        values = None
    if not isinstance(values, dict):
        raise InputError(f"{flag}: {text!r} is not a mapping such as '{{format: boss}}'")
    schema = load_schema(f"{reader}.schema.yaml")
    if reader == "reader":  # in a config, the sample's spaces say this
        space = {"redshift_space": {"type": "boolean"}}
        schema = schema | {"properties": schema["properties"] | space}
    try:
        return validated(values, schema)
    except SettingError as error:
        raise InputError(f"{flag}: {error}") from None
