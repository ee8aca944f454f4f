"""Check a config against its schema and complete it. Needs nothing that Snakemake does not."""

import copy
import difflib
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

SCHEMAS = Path(__file__).parents[1] / "schemas"
SOURCES = ("mocks", "catalogues", "measurements")

Settings = dict[str, Any]


class ConfigError(ValueError):
    """A fault in the config, with the place where it is."""

    def __init__(self, place: Iterable[Any], cause: str) -> None:
        super().__init__(f"{'.'.join(map(str, place)) or 'top level'}: {cause}")


def load_schema(name: str = "config.schema.yaml") -> Settings:
    """A schema with its references written out."""
    root = yaml.safe_load((SCHEMAS / name).read_text(encoding="utf-8"))

    def resolve(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        resolved = {key: resolve(value) for key, value in node.items() if key[0] != "$"}
        if target := node.get("$ref"):
            local = root.get("$defs", {}).get(target.removeprefix("#/$defs/"))
            return (resolve(local) if local else load_schema(target)) | resolved
        return resolved

    return resolve(root)


def _filled(value: Any, schema: Any) -> Any:
    """`value` with the schema's defaults, and with numbers that YAML took for text, like 1e-4."""
    if not isinstance(schema, dict):
        return value
    if isinstance(value, Mapping):
        known = schema.get("properties", {})
        defaults = {k: copy.deepcopy(s["default"]) for k, s in known.items() if "default" in s}
        other = schema.get("additionalProperties")
        return {k: _filled(v, known.get(k, other)) for k, v in (defaults | dict(value)).items()}
    if isinstance(value, list):
        return [_filled(item, schema.get("items")) for item in value]
    kinds = schema.get("type", "")
    if isinstance(value, str) and "string" not in kinds:
        if "null" in kinds and value.lower() == "none":
            return None
        with suppress(ValueError):
            value = float(value) if "number" in kinds else value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # so that the schema refuses it
    return (
        int(value) if kinds == "integer" and isinstance(value, float) and value % 1 == 0 else value
    )


def _nearest(word: Any, choices: Iterable[str]) -> str:
    return difflib.get_close_matches(str(word).lower(), list(choices), 1, 0)[0]


def _cause(error: ValidationError) -> str:
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        unknown = next(key for key in error.instance if key not in schema["properties"])  # type: ignore[attr-defined]
        return f"unknown key {unknown!r}; did you mean {_nearest(unknown, schema['properties'])!r}?"
    if error.validator == "type" and "multiplets" in error.path:
        return 'write a list of labels in quotes, such as ["000", "011"]'
    if error.validator == "not":
        return f"the name {error.instance!r} is taken by a folder of results"
    return error.message


def _require(holds: Any, place: Iterable[Any], cause: str) -> None:
    if not holds:
        raise ConfigError(place, cause)


def _edges(bins: Settings, place: Iterable[Any]) -> list[float]:
    if set(bins) == {"edges"}:
        edges = bins["edges"]
    else:
        _require(set(bins) == {"min", "max", "count"}, place, "give min, max and count, or edges")
        width = (bins["max"] - bins["min"]) / bins["count"]
        edges = [bins["min"] + width * i for i in range(bins["count"])] + [bins["max"]]
    _require(edges == sorted(set(edges)), place, "the edges must increase")
    return [float(edge) for edge in edges]


def _check_sample(sample: Settings, place: tuple[str, ...]) -> None:
    """What the schema cannot say clearly: which keys go together."""

    def require(holds: Any, cause: str) -> None:
        _require(holds, place, cause)

    def one_of(settings: Settings, *keys: str) -> bool:
        return sum(key in settings for key in keys) == 1

    if not sample.keys() & SOURCES:
        require(
            "spectrum" in sample and sample["model"]["power"] == "input",
            "give mocks, catalogues or measurements; or, for a model alone, a spectrum",
        )
    else:
        require(one_of(sample, *SOURCES), "give only one of mocks, catalogues and measurements")
        require("cross" not in sample["model"], "model.cross is for a model alone, without mocks")
    spectrum, mocks, randoms = (sample.get(key) for key in ("spectrum", "mocks", "randoms"))
    if spectrum is None:
        require(not mocks, "generated mocks need a spectrum")
        require(sample["model"]["power"] == "measured", "model.power is 'input': give a spectrum")
    else:
        require(one_of(spectrum, "cosmology", "file"), "give spectrum.cosmology or spectrum.file")
    require(mocks or "survey" not in sample, "survey is the footprint of generated mocks only")
    if mocks:
        require(one_of(sample, "box", "survey"), "generated mocks need either box or survey")
        require(one_of(mocks, "mesh", "cell"), "give either mocks.mesh or mocks.cell")
        require(("nbar" in mocks) == ("box" in sample), "give mocks.nbar with a box, and only then")
        if "redshift" in sample["spaces"]:
            require(spectrum.keys() & {"cosmology", "growth_rate"}, "give spectrum.growth_rate")
    elif len(sample["spaces"]) > 1 and sample.keys() & SOURCES:
        movable = "box" in sample and sample.get("catalogues", {"displace": False}).get(
            "displace", True
        )
        require(movable, "two spaces need catalogues in a box, to be displaced along z")
    if "box" not in sample and sample.keys() & {"mocks", "catalogues"}:
        require(randoms is not None, "give the box, or the randoms of a survey")
        require(sample["model"]["power"] == "input", "the spectrum is measured in boxes only")
    if randoms is not None and "files" not in randoms:
        require(sample.keys() & {"box", "survey"}, "give randoms.files")
        require(mocks, "randoms are generated for generated mocks only: give randoms.files")


def checked(config: Mapping[str, Any]) -> Settings:
    """The config with every default filled in, each sample holding all that it needs."""
    schema = load_schema()
    settings = _filled(config, schema)
    errors = Draft202012Validator(schema).iter_errors(settings)
    # A misspelt key also makes the right one go missing; name the misspelling.
    for error in sorted(errors, key=lambda e: e.validator != "additionalProperties"):
        raise ConfigError(error.path, _cause(error))
    for name, sample in settings["samples"].items():
        place = ("samples", name)
        bins_place = (*place, "bins") if "bins" in sample else ("bins",)
        sample["edges"] = _edges(sample.pop("bins", settings["bins"]), bins_place)
        sample["seed"] = settings["seed"]
        power = "input" if "spectrum" in sample else "measured"
        sample["model"] = {"power": power} | settings["model"] | sample["model"]
        _check_sample(sample, place)
    return settings
