"""Check settings against a schema of ``workflow/schemas``, and fill in its defaults."""

import copy
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from npcfcov.config.settings_base import Plain
from npcfcov.core.errors import SettingError, nearest
from npcfcov.runtime.locations import workflow_root


@cache
def load_schema(name: str = "config.schema.yaml") -> Plain:
    """A schema with its references written out. Do not change what this returns."""
    text = (workflow_root() / "workflow" / "schemas" / name).read_text(encoding="utf-8")
    root = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))

    def resolve(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        resolved = {key: resolve(value) for key, value in node.items() if key[0] != "$"}
        if target := node.get("$ref"):
            local = root.get("$defs", {}).get(target.removeprefix("#/$defs/"))
            base = resolve(local) if local else load_schema(target)
            if "properties" in base and "properties" in resolved:
                resolved["properties"] = base["properties"] | resolved["properties"]
            return base | resolved
        return resolved

    return resolve(root)


def validated(settings: Mapping[str, Any], schema: Plain, overrides: Any = None) -> Plain:
    """`settings` with the schema's defaults, or a `SettingError` for its first fault.

    `overrides` is the part of them that came from Snakemake's ``--config``, which hands nested
    values over as text.
    """
    filled = _filled(settings, schema, overrides)
    errors = Draft202012Validator(schema).iter_errors(filled)
    # A misspelt key also makes the right one go missing; name the misspelling.
    for error in sorted(errors, key=lambda e: e.validator != "additionalProperties"):
        raise SettingError(".".join(map(str, error.path)), _cause(error))
    return filled


def _filled(value: Any, schema: Any, overrides: Any) -> Any:
    if not isinstance(schema, dict):
        return value
    if isinstance(value, Mapping):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        given = overrides if isinstance(overrides, Mapping) else {}
        values = {k: _filled(v, known.get(k, other), given.get(k)) for k, v in value.items()}
        for key in given.keys() & values.keys():
            # A null takes away a key that the config has set, or one of its samples.
            own = known.get(key, other)
            if values[key] is None and isinstance(own, dict) and "null" not in own.get("type", ""):
                del values[key]
        defaults = {k: s for k, s in known.items() if "default" in s and k not in values}
        return values | {
            k: _filled(copy.deepcopy(s["default"]), s, None) for k, s in defaults.items()
        }
    if isinstance(value, list | tuple):
        return [_filled(item, schema.get("items"), overrides) for item in value]
    return _typed(value, schema, overridden=overrides is not None)


def _typed(value: Any, schema: Plain, *, overridden: bool) -> Any:
    """A value in the type that the schema wants: YAML takes 1e-4 for text, and 1e3 is whole."""
    kinds = schema.get("type", "")
    if isinstance(value, str):
        word = value.lower()
        if (overridden and word in ("null", "~")) or ("null" in kinds and word == "none"):
            return None
        if overridden and "boolean" in kinds and word in ("true", "false"):
            return word == "true"
        if overridden or "string" not in kinds:
            if re.fullmatch(r"[-+]?\d+", value) and ("integer" in kinds or "number" in kinds):
                return int(value)
            if "number" in kinds or kinds == "integer":
                with suppress(ValueError):
                    value = float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # so that the schema refuses it
    whole = kinds == "integer" and isinstance(value, float) and value.is_integer()
    return int(value) if whole else value


def _cause(error: ValidationError) -> str:
    schema: Any = error.schema
    instance: Any = error.instance
    if error.validator == "additionalProperties":
        unknown = next(key for key in instance if key not in schema["properties"])
        return f"unknown key {unknown!r}; did you mean {nearest(unknown, schema['properties'])!r}?"
    if error.validator == "type" and "multiplets" in error.path:
        return 'write a list of labels in quotes, such as ["000", "011"]'
    if error.validator == "not":
        return f"the name {instance!r} is taken by a folder of results"
    return error.message
