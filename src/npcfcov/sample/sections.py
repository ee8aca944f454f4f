"""The parts of a sample's description. Each field is the config key of the same name.

A field that is None was not given. docs/config.md says what each one means.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from npcfcov.core.layout import Layout

Settings = dict[str, Any]
Paths = str | list[str]  # a folder or a glob pattern, or the files that it stands for


def pick(settings: Settings, *keys: str) -> Settings:
    """Those of the `keys` that are set."""
    return {key: settings[key] for key in keys if key in settings}


def without(settings: Settings, *keys: str) -> Settings:
    """All but the `keys`."""
    return {key: value for key, value in settings.items() if key not in keys}


@dataclass(frozen=True, kw_only=True)
class Section:
    """What all the parts share."""

    def given(self, *names: str) -> Settings:
        """The fields that have a value, or those of them that are among `names`."""
        values = {
            one.name: value
            for one in fields(self)
            if (value := getattr(self, one.name)) is not None or one.default is not None
        }
        return pick(values, *names) if names else values

    def changed(self, *names: str) -> list[str]:
        """The fields, or those among `names`, that are not at their default."""
        defaults = {one.name: one.default for one in fields(self)}
        return [name for name in names or defaults if getattr(self, name) != defaults[name]]


@dataclass(frozen=True, kw_only=True)
class SpectrumSource(Section):
    """Where the power spectrum comes from: a cosmology, or a table and how to read it."""

    cosmology: dict[str, float] | None = None
    redshift: float | None = None
    nonlinear: bool | None = None
    file: str | None = None
    format: str | None = None
    shot_noise: float | None = None
    columns: list[str | int] | None = None
    table: str | int | None = None
    quantity: str | None = None
    length_unit: float | None = None
    multipole_files: list[str] | None = None
    bias: float | None = None
    growth_rate: float | None = None

    READER = (
        "format",
        "shot_noise",
        "columns",
        "table",
        "quantity",
        "length_unit",
        "multipole_files",
    )


@dataclass(frozen=True, kw_only=True)
class Mocks(Section):
    """Mocks that npcfcov draws."""

    generator: str = "lognormal"
    count: int | None = None
    nbar: float | None = None
    mesh: int | None = None
    cell: float | None = None


@dataclass(frozen=True, kw_only=True)
class Catalogues(Section):
    """The user's catalogues."""

    files: Paths
    count: int | None = None
    displace: bool | None = None
    reader: Settings = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Measurements(Section):
    """Measurements that were made elsewhere."""

    folder: Paths
    periodic: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Randoms(Section):
    """Random catalogues: read from `files`, or else drawn."""

    files: Paths | None = None
    reader: Settings | None = None
    sets: int | None = None
    density: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rows(Section):
    """Which rows of the data vector are wanted."""

    order: int | None = None
    lmax: int | None = None
    multiplets: list[str] | None = None
    parity: str | None = None
    min_gap: int | None = None
    bin_tuples: list[list[int]] | None = None

    KEYS = ("order", "lmax", "multiplets", "parity", "min_gap", "bin_tuples")

    def layout(self, edges: Sequence[float]) -> "Layout":
        """These rows, in the radial bins with these `edges`."""
        from npcfcov.core.layout import Layout

        options = self.given("order", "lmax", "multiplets", "parity", "min_gap")
        return Layout.create(edges, bins=self.bin_tuples, **options)


@dataclass(frozen=True, kw_only=True)
class MeasureOptions(Rows):
    """What the estimator measures, and how."""

    order: int = 4
    method: str | None = None
    edge_lmax: int | None = None
    disconnected: str | None = None
    encore_disconnected: bool | None = None
    volume_term: str | None = None
    k_max: float | None = None
    batch: int = 25
    threads: int = 1


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Rows):
    """The model covariance: its rows, its physics, and its density and volume."""

    cross: list[str] | None = None
    estimator: str | None = None
    power: str | None = None
    damping: float | None = 1.0
    shot_noise: str = "exact"
    rsd: bool = False
    terms: str = "connected"
    random_sets: int | None = None
    random_density: float | None = None
    shared_randoms: bool | None = None
    nbar: float | None = None
    volume: float | None = None
    density_table: Settings | None = None
    window: bool | str | None = None
    galaxies: float | None = None
    local_density: str | None = None
    response: float | str | None = None
    finite_box: bool | None = None
    match_2pcf: bool | Paths | None = None

    RANDOM_NOISE = ("random_sets", "random_density", "shared_randoms")


@dataclass(frozen=True, kw_only=True)
class FitOptions(Section):
    """The KL fit of the model's density and volume."""

    multiplets: list[str] | None = None
    joint: bool | None = None
    nbar_range: list[float] | None = None
    volume_range: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class Data(Section):
    """The observations, and their test for a signal. docs/significance.md has these keys."""

    measurement: str | None = None
    catalogue: str | None = None
    reader: Settings | None = None
    mocks: str | None = None
    covariance: str | None = None
    patches: int | None = None
    gap: float | None = None
    together_with: list[str] | None = None
    name: str | None = None
    model: str | None = None
    template: str | None = None
    modes: int | None = None
    compression: str | None = None
    covariance_error: float | None = None
    stand_in: str | None = None

    # What holds for all the patches of a test.
    OF_THE_TEST = (
        "together_with", "name", "model", "template", "modes", "compression", "covariance_error",
        "stand_in",
    )  # fmt: skip


SECTIONS: dict[str, type[Section]] = {
    "spectrum": SpectrumSource,
    "mocks": Mocks,
    "catalogues": Catalogues,
    "measurements": Measurements,
    "randoms": Randoms,
    "measure": MeasureOptions,
    "model": ModelOptions,
    "fit": FitOptions,
    "data": Data,
}
