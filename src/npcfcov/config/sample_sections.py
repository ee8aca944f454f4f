"""The parts of a sample's settings. Each field is the config key of the same name.

A field that is None was not given. docs/config.md says what each one means.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from typing import Any, Self

from npcfcov.config.settings_base import Paths, Plain, Section, names_files, section
from npcfcov.config.survey_section import DensityTable

ReaderOptions = Plain  # keywords of `read_catalogue`, checked against reader.schema.yaml


@dataclass(frozen=True, kw_only=True)
class CosmologySettings(Section):
    """The parameters of a `Cosmology`."""

    omega_m: float
    omega_b: float
    h: float
    n_s: float
    sigma8: float


@dataclass(frozen=True, kw_only=True)
class SpectrumSource(Section):
    """Where the power spectrum comes from: a cosmology, or a table and how to read it."""

    cosmology: CosmologySettings | None = section(CosmologySettings)
    redshift: float | None = None
    nonlinear: bool | None = None
    file: str | None = names_files()
    format: str | None = None
    shot_noise: float | None = None
    columns: list[str | int] | None = None
    table: str | int | None = None
    quantity: str | None = None
    length_unit: float | None = None
    multipole_files: list[str] | None = names_files("pattern")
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
    """The user's catalogues. If `joined`, the files are the parts of one, such as its caps."""

    files: Paths = names_files("pattern", default=MISSING)
    joined: bool | None = None
    count: int | None = None
    displace: bool | None = None
    reader: ReaderOptions = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Measurements(Section):
    """Measurements that were made elsewhere."""

    folder: Paths = names_files(default=MISSING)
    periodic: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Randoms(Section):
    """Random catalogues: read from `files`, or else drawn."""

    files: Paths | None = names_files("pattern")
    reader: ReaderOptions | None = None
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
    regions: int | str | None = None
    batch: int = 25
    threads: int = 1

    OF_THE_ESTIMATOR = (
        "method", "edge_lmax", "disconnected", "encore_disconnected", "volume_term", "k_max",
        "regions",
    )  # fmt: skip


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
    density_table: DensityTable | None = section(DensityTable)
    window: bool | str | None = names_files()
    galaxies: float | None = None
    local_density: str | None = None
    response: float | str | None = None
    tree_bias: float | None = None
    finite_box: bool | None = None
    match_2pcf: bool | Paths | None = names_files("measurements")
    noise_of: str | None = names_files()  # a flag alone: a config's sample has its own mocks

    RANDOM_NOISE = ("random_sets", "random_density", "shared_randoms")

    @property
    def is_connected(self) -> bool:
        """Whether the model is held against the connected function, not the full one."""
        return (self.estimator or self.terms) == "connected"


@dataclass(frozen=True, kw_only=True)
class ModelChanges(ModelOptions):
    """Values for the `stated` keys of a model, to lay over a sample's own."""

    stated: tuple[str, ...] = ()

    @classmethod
    def restore(cls, settings: Mapping[str, Any]) -> Self:
        """The changes that these plain `settings` make."""
        return cls(**settings, stated=tuple(settings))

    def _given(self) -> list[str]:
        return list(self.stated)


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

    measurement: str | None = names_files()
    catalogue: Paths | None = names_files()
    reader: ReaderOptions | None = None
    mocks: str | None = names_files()
    covariance: str | None = None
    jobs: int | None = None
    patches: int | None = None
    gap: float | None = None
    together_with: list[str] | None = None
    name: str | None = None
    model: str | None = names_files()
    template: str | None = names_files()
    modes: int | None = None
    compression: str | None = None
    covariance_error: float | None = None
    stand_in: str | None = None

    # What holds for all the patches of a test.
    OF_THE_TEST = (
        "together_with", "name", "model", "template", "modes", "compression", "covariance_error",
        "stand_in",
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Downloads(Section):
    """Which `sets` of public files a config needs, and where to take them from."""

    sets: list[str]
    folder: str | None = None
    address: str | None = None
    own_spectra: dict[str, list[str]] | None = None
    own_scatter: dict[str, Plain] | None = None
