"""`SampleSettings`: all that a config or a command's flags say of one set of mocks or data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

from npcfcov.config.sample_sections import (
    Catalogues,
    Data,
    FitOptions,
    Measurements,
    MeasureOptions,
    Mocks,
    ModelChanges,
    ModelOptions,
    Randoms,
    SpectrumSource,
)
from npcfcov.config.settings_base import Plain, Section, section, without
from npcfcov.config.survey_section import Survey

SOURCES = ("mocks", "catalogues", "measurements")
# The physics of the model with no fit. docs/accuracy.md says how its constants were chosen.
NO_FIT_MODEL: Plain = {"damping": None, "shot_noise": "exact", "response": 1.5}
WITH_GRAVITY: Plain = {"response": 1.65, "tree_bias": 2.0}  # what `analyse` adds for N = 4


@dataclass(frozen=True, kw_only=True)
class SampleSettings(Section):
    """The keys of a sample in the config, with `edges` in place of ``bins``."""

    title: str | None = None
    stand_in: str | None = None
    figures: Sequence[str] = ("standard",)
    spaces: Sequence[str] = ("real",)
    edges: Sequence[float] | None = None  # None takes those of the measurements
    seed: int = 2021
    box: float | Sequence[float] | None = None
    survey: Survey | None = section(Survey)
    spectrum: SpectrumSource | None = section(SpectrumSource)
    mocks: Mocks | None = section(Mocks)
    catalogues: Catalogues | None = section(Catalogues)
    measurements: Measurements | None = section(Measurements)
    randoms: Randoms | None = section(Randoms)
    measure: MeasureOptions = section(MeasureOptions, default_factory=MeasureOptions)
    model: ModelOptions = section(ModelOptions, default_factory=ModelOptions)
    no_fit: ModelChanges | None = section(ModelChanges)
    fit: FitOptions = section(FitOptions, default_factory=FitOptions)
    data: Data | None = section(Data)

    @property
    def settings(self) -> Plain:
        """The whole description as plain values."""
        return self.given()

    def with_model(self, **changes: Any) -> Self:
        """The same mocks, with other values for these keys of ``model``."""
        if "multiplets" in changes:
            changes = dict.fromkeys(("lmax", "parity", "bin_tuples")) | changes
        elif "lmax" in changes:
            changes = {"multiplets": None} | changes
        return replace(self, model=replace(self.model, **changes))

    def with_no_fit_model(self) -> Self:
        """The same rows, with the model that `no_fit` puts beside the sample's own."""
        changes = dict(NO_FIT_MODEL)
        if self.model.random_sets == 0:
            changes["random_sets"] = None
        if not self.box:
            changes |= {"window": self.model.window or True, "nbar": None, "volume": None}
        changes |= without(self.no_fit.given() if self.no_fit else {}, *self.model.KEYS)
        return replace(self.with_model(**changes), no_fit=None)

    @property
    def variants(self) -> list[Self]:
        """This sample, and the same with its `no_fit` model if it has one."""
        return [self] if self.no_fit is None else [self, self.with_no_fit_model()]

    @property
    def source(self) -> str | None:
        """Which of `SOURCES` gives the mocks; None for a model alone."""
        return next((name for name in SOURCES if getattr(self, name)), None)

    @property
    def is_measured_here(self) -> bool:
        """Whether npcfcov measures the mocks itself."""
        return self.source in ("mocks", "catalogues")

    @property
    def is_displaced(self) -> bool:
        """Whether the user's catalogues reach redshift space by being moved along z."""
        assert self.catalogues
        given = self.catalogues.displace
        return len(self.spaces) > 1 if given is None else given

    @property
    def power(self) -> str:
        """Whether the model takes the "input" spectrum or the "measured" one."""
        return self.model.power or ("input" if self.spectrum else "measured")

    @property
    def order(self) -> int:
        """The N of the model's rows."""
        return self.model.order or self.measure.order

    @property
    def box_volume(self) -> float | None:
        """The volume of the periodic box in (Mpc/h)³, if there is one."""
        if self.box is None:
            return None
        sides = [self.box] if isinstance(self.box, int | float) else self.box
        return float(prod(sides) if len(sides) == 3 else sides[0] ** 3)
