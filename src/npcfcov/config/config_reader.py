"""From a config to its samples: the top level's defaults go beneath each sample's own settings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from npcfcov.config.data_settings import with_data_as_source
from npcfcov.config.sample_sections import (
    Downloads,
)
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.schema_checks import load_schema, validated
from npcfcov.config.setting_conflicts import refuse_conflicts
from npcfcov.config.settings_base import Plain, without
from npcfcov.core.errors import SettingError, warn

# A sample that answers a question in its own way takes no default for the other ways to answer it.
_RIVALS = {
    "lmax": ["multiplets"],
    "multiplets": ["lmax"],
    "density_table": ["nbar", "volume"],
    "window": ["nbar", "volume"],
}
# Defaults that may be meant for the other samples. One that applies to none is refused.
_NEED_NOT_APPLY = (
    "shot_noise",
    "rsd",
    "random_sets",
    "random_density",
    "shared_randoms",
    "window",
    "finite_box",
)


@dataclass(frozen=True)
class Config:
    """A checked config: the `name` of its folder of results, and its `samples` by name."""

    name: str
    seed: int
    samples: dict[str, SampleSettings]
    settings: Plain  # with every default filled in
    downloads: Downloads | None = None


@contextmanager
def within(place: str) -> Iterator[None]:
    """Name the `place` in the config of any setting that is refused in this context."""
    try:
        yield
    except SettingError as error:
        raise SettingError(".".join(filter(None, (place, error.key))), error.cause) from None


def read_config(config: Mapping[str, Any], overrides: Any = None) -> Config:
    """Check a config, as YAML gives it, and describe each of its samples."""
    settings = validated(config, load_schema(), overrides)
    with within("bins"):
        edges = _edges(settings["bins"])
    if {"lmax", "multiplets"} <= settings["model"].keys():
        raise SettingError("model.lmax", "give it or `model.multiplets`, not both")
    samples = {}
    refusals: dict[str, list[SettingError]] = {key: [] for key in _NEED_NOT_APPLY}
    for name, own in settings["samples"].items():
        with within(f"samples.{name}"):
            with within("bins"):
                parts = {"edges": _edges(own["bins"]) if "bins" in own else edges}
            described = without(own, "bins") | parts | {"seed": settings["seed"]}
            samples[name] = _with_defaults(described, settings["model"], refusals)
    for errors in refusals.values():
        if len(errors) == len(samples):
            raise errors[0]
    if "seed" in config and not any(one.mocks or one.survey for one in samples.values()):
        warn("seed has no effect, as no sample draws mocks or randoms")
    complete = settings | {"samples": {name: one.settings for name, one in samples.items()}}
    downloads = Downloads.restore(settings["downloads"]) if "downloads" in settings else None
    return Config(settings["name"], settings["seed"], samples, complete, downloads)


def _edges(bins: Plain) -> list[float]:
    if set(bins) == {"edges"}:
        edges = bins["edges"]
    elif set(bins) == {"min", "max", "count"}:
        width = (bins["max"] - bins["min"]) / bins["count"]
        edges = [bins["min"] + width * i for i in range(bins["count"])] + [bins["max"]]
    else:
        raise SettingError("", "give min, max and count, or edges")
    if edges != sorted(set(edges)):
        raise SettingError("", "the edges must increase")
    return [float(edge) for edge in edges]


def _with_defaults(
    sample: Plain, defaults: Plain, refusals: dict[str, list[SettingError]]
) -> SampleSettings:
    """The sample with those of the top level's `defaults` that its own model leaves open.

    A default that cannot apply to it is left out, and the cause is added to `refusals`.
    """
    own = sample["model"]
    dropped = [rival for key in own if own[key] is not False for rival in _RIVALS.get(key, ())]
    if {"nbar", "volume"} <= own.keys():
        dropped.append("density_table")
    while True:
        try:
            model = without(defaults, *dropped) | own
            described = with_data_as_source(SampleSettings.restore(sample | {"model": model}))
            refuse_conflicts(described)
            return described
        except SettingError as error:
            key = error.key.removeprefix("model.")
            if key not in refusals or key not in defaults or key in (*own, *dropped):
                raise
            refusals[key].append(error)
            dropped.append(key)
