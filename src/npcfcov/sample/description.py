"""`Sample`: what a set of mocks or data is, and the objects that follow from that."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

from npcfcov.sample import input_power, modelling, points, windows
from npcfcov.sample.conflicts import refuse_conflicts
from npcfcov.sample.data import with_data_found
from npcfcov.sample.modelling import MeasurementsOf
from npcfcov.sample.paths import with_files_found
from npcfcov.sample.sections import (
    SECTIONS,
    Catalogues,
    Data,
    FitOptions,
    Measurements,
    MeasureOptions,
    Mocks,
    ModelOptions,
    Randoms,
    Section,
    Settings,
    SpectrumSource,
)

if TYPE_CHECKING:
    from npcfcov.compare.kl_fit import Fit
    from npcfcov.core.catalogue import Catalogue
    from npcfcov.core.layout import Layout
    from npcfcov.core.model_protocol import CovarianceModel
    from npcfcov.core.results import Covariance, Measurement, RandomCounts
    from npcfcov.core.spectrum import Spectrum
    from npcfcov.core.survey_window import SurveyWindow
    from npcfcov.measure import Estimator
    from npcfcov.mocks import Footprint

SOURCES = ("mocks", "catalogues", "measurements")


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A set of mocks or data: its geometry, randoms, spectrum, density and rows.

    Make one with `Sample.create`. The workflow and the command line both ask a sample for their
    estimator and their model, so a setting means the same in all three. The attributes are the
    keys of a sample in the config, with `edges` in place of ``bins``.

    Examples
    --------
    >>> sample = Sample.create(spectrum={"file": "pk.txt"}, model={"nbar": 3e-4, "volume": 2e9})
    >>> sample.covariance(sample.input_spectrum()).matrix.shape
    (120, 120)
    """

    title: str | None = None
    stand_in: str | None = None
    figures: Sequence[str] = ("standard",)
    spaces: Sequence[str] = ("real",)
    edges: Sequence[float] | None = None  # None takes those of the measurements
    seed: int = 2021
    box: float | Sequence[float] | None = None
    survey: Settings | None = None
    spectrum: SpectrumSource | None = None
    mocks: Mocks | None = None
    catalogues: Catalogues | None = None
    measurements: Measurements | None = None
    randoms: Randoms | None = None
    measure: MeasureOptions = field(default_factory=MeasureOptions)
    model: ModelOptions = field(default_factory=ModelOptions)
    no_fit: Settings | None = None
    fit: FitOptions = field(default_factory=FitOptions)
    data: Data | None = None

    # Making a sample, and writing it down.

    @classmethod
    def create(cls, **settings: Any) -> "Sample":
        """The sample that these keys of the config describe, ``bins`` and ``seed`` among them.

        Returns
        -------
        Sample
            With its folders and patterns replaced by the files that they hold now.

        Raises
        ------
        InputError
            For an unknown key, a value out of range, a missing file, or a key that would have
            no effect beside the others.
        """
        from npcfcov.sample.config import read_config

        top = {key: settings.pop(key) for key in ("seed",) if key in settings}
        return read_config(top | {"samples": {"sample": settings}}).samples["sample"].located()

    @classmethod
    def restore(cls, settings: Settings) -> Self:
        """The sample with these `settings`, which are not checked again."""
        sections: Settings = {k: SECTIONS[k](**v) for k, v in settings.items() if k in SECTIONS}
        return cls(**settings | sections)

    @property
    def settings(self) -> Settings:
        """The whole description as plain values."""
        values = ((one.name, getattr(self, one.name)) for one in fields(self))
        return {
            name: value.given() if isinstance(value, Section) else value
            for name, value in values
            if value is not None
        }

    def checked(self, *, window_alone: bool = False) -> Self:
        """This sample, once no two of its settings conflict and none is without effect.

        With `window_alone` it need describe no more than its `survey_window`.
        """
        refuse_conflicts(self, window_alone=window_alone)
        return self

    def located(self) -> "Sample":
        """This sample with each folder or pattern replaced by its files, which must exist."""
        return with_files_found(with_data_found(self))

    def with_model(self, **changes: Any) -> Self:
        """The same mocks, compared with another model or on other rows."""
        if "multiplets" in changes:
            changes = dict.fromkeys(("lmax", "parity", "bin_tuples")) | changes
        elif "lmax" in changes:
            changes = {"multiplets": None} | changes
        return replace(self, model=replace(self.model, **changes))

    def with_no_fit_model(self) -> Self:
        """The same rows, with the model that `no_fit` puts beside the sample's own."""
        changes = modelling.no_fit_changes(self)
        return replace(self.with_model(**changes), no_fit=None)

    @property
    def variants(self) -> list[Self]:
        """This sample, and the same with its `no_fit` model if it has one."""
        return [self] if self.no_fit is None else [self, self.with_no_fit_model()]

    # What it is.

    @property
    def source(self) -> str | None:
        """Which of `SOURCES` gives the mocks; None for a model alone."""
        return next((name for name in SOURCES if getattr(self, name)), None)

    @property
    def is_measured_here(self) -> bool:
        """Whether npcfcov measures the mocks itself."""
        return self.source in ("mocks", "catalogues")

    @property
    def power(self) -> str:
        """Whether the model takes the "input" spectrum or the "measured" one."""
        return self.model.power or ("input" if self.spectrum else "measured")

    @cached_property
    def footprint(self) -> "Footprint":
        """The patch of sky and the n(z) of `survey`."""
        return points.footprint(self)

    def input_spectrum(self, linear: "Spectrum | None" = None, space: str = "") -> "Spectrum":
        """The galaxies' spectrum in a space, by default the last: Kaiser's, or the table's own.

        `linear` is the table or CAMB's result, if it is at hand already.
        """
        return input_power.input_spectrum(self, linear, space or self.spaces[-1])

    # Measuring.

    @cached_property
    def random_catalogues(self) -> "list[Catalogue]":
        """The randoms, read or drawn once."""
        return points.random_catalogues(self)

    @cached_property
    def first_catalogue(self) -> "Catalogue":
        """The first of the user's catalogues, which stands for the size and weights of all."""
        assert self.catalogues
        return points.read_galaxies(self, self.catalogues.files[0], self.spaces[0])

    def estimator(self, *, window: "RandomCounts | None" = None, **options: Any) -> "Estimator":
        """The estimator that measures every mock of this sample alike.

        One large random file is split by the size of the first mock. `window` is the estimator's
        own, if it was stored. `options` are `threads` and `progress`.
        """
        from npcfcov.measure import Estimator

        assert self.edges is not None
        holds_randoms = window is not None and self.measure.method == "pooled"
        return Estimator(
            self.measure.layout(self.edges),
            box=self.box,
            randoms=() if holds_randoms else self.random_catalogues,
            random_sets=points.random_set_count(self),
            window=window,
            **self.measure.given(
                "method", "edge_lmax", "disconnected", "encore_disconnected", "volume_term", "k_max"
            ),
            **options,
        )

    # Comparing.

    @property
    def order(self) -> int:
        """The N of the model's rows."""
        return self.model.order or self.measure.order

    def layout(self, measured: "Layout | None" = None) -> "Layout":
        """The model's rows. The bins that the sample leaves open are those of `measured`."""
        return modelling.rows(self, measured)

    def read_measurements(self, order: int | None = None) -> "Iterator[Measurement]":
        """The measurements that were made elsewhere, one at a time, of the model's or any order."""
        from npcfcov.io.measurement_files import read_mocks

        assert self.measurements
        periodic = bool(self.box or self.measurements.periodic)
        return read_mocks(
            self.measurements.folder, order=order or self.order, edges=self.edges, periodic=periodic
        )

    def mock_covariance(self, measurements: "Iterable[Measurement]") -> "Covariance":
        """The sample covariance of the model's rows, of the function that the model describes."""
        from npcfcov.compare.mock_ensemble import sample_covariance

        first = next(rest := iter(measurements))
        layout = self.layout(first.of_order(self.order).layout)
        connected = (self.model.estimator or self.model.terms) == "connected"
        return sample_covariance(chain([first], rest), layout, connected=connected)

    def survey_window(self, **options: Any) -> "SurveyWindow":
        """The survey's window for the rows of the model and of the fit: stored, or counted now."""
        return windows.survey_window(self, **options)

    def covariance_model(
        self,
        spectrum: "Spectrum",
        mocks: "Covariance | None" = None,
        *,
        window: "SurveyWindow | None" = None,
        measurements: MeasurementsOf | None = None,
        **options: Any,
    ) -> "CovarianceModel":
        """The model, with the noise of the randoms that the `mocks` were measured against.

        `window` saves counting `survey_window` again. `measurements` gives the sample's own, of an
        order, for ``match_2pcf`` and a measured ``response``. `options` are `threads` and
        `progress`.
        """
        return modelling.covariance_model(self, spectrum, mocks, window, measurements, **options)

    def covariance(
        self, spectrum: "Spectrum", mocks: "Covariance | None" = None, **options: Any
    ) -> "Covariance":
        """The model covariance with no fit. `options` are those of `covariance_model`."""
        layout = mocks.layout if mocks else self.layout()
        columns = layout.select(self.model.cross) if self.model.cross else None
        scale = modelling.density_and_volume(self, mocks)
        model = self.covariance_model(spectrum, mocks, **options)
        return model.covariance(layout, columns=columns, **scale)

    def mocks_to_fit(self, mocks: "Covariance", measurements: MeasurementsOf) -> "Covariance":
        """The sample covariance of the fit's multiplets: out of `mocks` if it has them all."""
        if self.fit.multiplets is None:
            return mocks
        wanted = self.with_model(multiplets=self.fit.multiplets, bin_tuples=self.model.bin_tuples)
        if set((layout := wanted.layout(mocks.layout)).multiplets) <= set(mocks.layout.multiplets):
            return mocks.cut(layout)
        return wanted.mock_covariance(measurements(self.order))

    def fitted(self, model: "CovarianceModel", mocks: "Covariance") -> "Fit":
        """The KL fit of `model` to the sample covariance `mocks`."""
        from npcfcov.compare.kl_fit import fit_covariance

        return fit_covariance(model, mocks, **self.fit.given("joint", "nbar_range", "volume_range"))
