"""What all typed settings share: they go to plain values and back, and they know their files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

Plain = dict[str, Any]  # values as YAML or JSON holds them
Paths = str | list[str]  # a folder or a glob pattern, or the files that it stands for


def pick(values: Mapping[str, Any], *keys: str) -> Plain:
    """Those of the `keys` that are set."""
    return {key: values[key] for key in keys if key in values}


def without(values: Mapping[str, Any], *keys: str) -> Plain:
    """All but the `keys`."""
    return {key: value for key, value in values.items() if key not in keys}


def section(kind: "type[Section]", **default: Any) -> Any:
    """A field that holds a section, which may be given as a mapping."""
    return field(**default or {"default": None}, metadata={"section": kind})


def names_files(how: str = "path", **default: Any) -> Any:
    """A field whose text names the user's files. Every such file is looked for, and is watched.

    `how` is "path" for one file or folder, "pattern" for a folder or a glob that stands for the
    files in it, and "measurements" for a folder that is read as a whole or else a glob.
    """
    return field(**default or {"default": None}, metadata={"files": how})


@dataclass(frozen=True, kw_only=True)
class Section:
    """Some settings. Each field is the config key of the same name; None means not given."""

    def __post_init__(self) -> None:
        for one in fields(self):
            if "section" in one.metadata and isinstance(value := getattr(self, one.name), Mapping):
                object.__setattr__(self, one.name, one.metadata["section"].restore(value))

    @classmethod
    def restore(cls, settings: Mapping[str, Any]) -> Self:
        """The object with these plain `settings`, which are not checked again."""
        return cls(**settings)

    # A section also reads as the mapping that it was given as.
    def __getitem__(self, key: str) -> Any:
        return self.given()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._given())

    def keys(self) -> list[str]:
        return self._given()

    def get(self, key: str, default: Any = None) -> Any:
        return self.given().get(key, default)

    def given(self, *names: str) -> Plain:
        """The fields that have a value, or those of them among `names`, as plain values."""
        values = {name: getattr(self, name) for name in self._given()}
        plain = {k: v.given() if isinstance(v, Section) else v for k, v in values.items()}
        return pick(plain, *names) if names else plain

    def _given(self) -> list[str]:
        return [
            one.name
            for one in fields(self)
            if getattr(self, one.name) is not None or one.default is not None
        ]

    def changed(self, *names: str) -> list[str]:
        """The fields, or those among `names`, that are not at their default."""
        defaults = {one.name: one.default for one in fields(self)}
        return [name for name in names or defaults if getattr(self, name) != defaults[name]]

    def file_settings(self, prefix: str = "") -> Iterator[tuple[str, str, Paths]]:
        """Each setting that `names_files`, at any depth: its key, how it does, and its value."""
        for one in fields(self):
            if isinstance(value := getattr(self, one.name), Section):
                yield from value.file_settings(f"{prefix}{one.name}.")
            elif "files" in one.metadata and isinstance(value, str | list):
                yield prefix + one.name, one.metadata["files"], value

    def with_files(self, change: Callable[[str, str, Paths], Paths], prefix: str = "") -> Self:
        """These settings with `change` applied to each of the `file_settings`."""
        changes: Plain = {}
        for one in fields(self):
            if isinstance(value := getattr(self, one.name), Section):
                changes[one.name] = value.with_files(change, f"{prefix}{one.name}.")
            elif "files" in one.metadata and isinstance(value, str | list):
                changes[one.name] = change(prefix + one.name, one.metadata["files"], value)
        return replace(self, **changes)
