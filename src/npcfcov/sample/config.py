"""From a config to its samples: the top level's defaults go beneath each sample's own settings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from npcfcov.core.errors import SettingError, warn
from npcfcov.sample.data import with_data_as_source
from npcfcov.sample.description import Sample
from npcfcov.sample.schema import load_schema, validated
from npcfcov.sample.sections import Settings, without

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
    samples: dict[str, Sample]
    settings: Settings  # with every default filled in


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
    return Config(settings["name"], settings["seed"], samples, complete)


def _edges(bins: Settings) -> list[float]:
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
    sample: Settings, defaults: Settings, refusals: dict[str, list[SettingError]]
) -> Sample:
    """The sample with those of the top level's `defaults` that its own model leaves open.

    A default that cannot apply to it is left out, and the cause is added to `refusals`.
    """
    own = sample["model"]
    dropped = [rival for key in own if own[key] is not False for rival in _RIVALS.get(key, ())]
    if {"nbar", "volume"} <= own.keys():
        dropped.append("density_table")
    while True:
        try:
            described = Sample.restore(sample | {"model": without(defaults, *dropped) | own})
            return with_data_as_source(described).checked()
        except SettingError as error:
            key = error.key.removeprefix("model.")
            if key not in refusals or key not in defaults or key in (*own, *dropped):
                raise
            refusals[key].append(error)
            dropped.append(key)
