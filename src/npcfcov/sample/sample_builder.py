"""`Sample`: it builds the spectrum, the estimator and the model that its settings describe."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

from npcfcov.compare import Fit, fit_covariance, sample_covariance
from npcfcov.config.config_reader import read_config
from npcfcov.config.named_files import located
from npcfcov.config.setting_conflicts import refuse_conflicts
from npcfcov.core.layout import Layout
from npcfcov.core.model_protocol import CovarianceModel
from npcfcov.core.records import record_of
from npcfcov.core.results import Covariance, Measurement, RandomCounts
from npcfcov.core.spectrum import Spectrum
from npcfcov.core.survey_window import SurveyWindow
from npcfcov.sample import model_purpose, sample_model
from npcfcov.sample.input_spectrum import input_spectrum
from npcfcov.sample.sample_model import MeasurementsOf
from npcfcov.sample.sample_points import SamplePoints
from npcfcov.sample.sample_rows import layout_of, model_rows
from npcfcov.sample.sample_window import survey_window

if TYPE_CHECKING:
    from npcfcov.measure import Estimator


class Sample(SamplePoints):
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

    @classmethod
    def create(cls, **settings: Any) -> Self:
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
        top = {key: settings.pop(key) for key in ("seed",) if key in settings}
        described = read_config(top | {"samples": {"sample": settings}}).samples["sample"]
        return cls.restore(described.settings).located()

    def checked(self, *, window_alone: bool = False) -> Self:
        """This sample, once no two of its settings conflict and none is without effect.

        With `window_alone` it need describe no more than its `survey_window`.
        """
        refuse_conflicts(self, window_alone=window_alone)
        return self

    def located(self) -> Self:
        """This sample with each folder or pattern replaced by its files, which must exist."""
        return located(self)

    def input_spectrum(self, linear: Spectrum | None = None, space: str = "") -> Spectrum:
        """The galaxies' spectrum in a space, by default the last: Kaiser's, or the table's own.

        `linear` is the table or CAMB's result, if it is at hand already.
        """
        return input_spectrum(self, linear, space or self.spaces[-1])

    def estimator(
        self,
        *,
        window: RandomCounts | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> "Estimator":
        """The estimator that measures every mock of this sample alike.

        One large random file is split by the size of the first mock. `window` is the estimator's
        own, if it was stored.
        """
        from npcfcov.measure import Estimator

        assert self.edges is not None
        holds_randoms = window is not None and self.measure.method == "pooled"
        return Estimator(
            layout_of(self.measure, self.edges),
            box=self.box,
            randoms=() if holds_randoms else self.random_catalogues,
            random_sets=self.random_set_count,
            window=window,
            **self.measure.given(*self.measure.OF_THE_ESTIMATOR),
            threads=threads,
            progress=progress,
        )

    def layout(self, measured: Layout | None = None) -> Layout:
        """The model's rows. The bins that the sample leaves open are those of `measured`."""
        return model_rows(self, measured)

    def mock_covariance(self, measurements: Iterable[Measurement]) -> Covariance:
        """The sample covariance of the model's rows, of the function that the model describes."""
        first = next(rest := iter(measurements))
        layout = self.layout(first.of_order(self.order).layout)
        return sample_covariance(chain([first], rest), layout, connected=self.model.is_connected)

    def survey_window(self, *, threads: int | None = None, progress: bool = False) -> SurveyWindow:
        """The survey's window for the rows of the model and of the fit: stored, or counted now."""
        return survey_window(self, threads, progress)

    def covariance_model(
        self,
        spectrum: Spectrum,
        mocks: Covariance | None = None,
        *,
        window: SurveyWindow | None = None,
        measurements: MeasurementsOf | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> CovarianceModel:
        """The model, with the noise of the randoms that the `mocks` were measured against.

        `window` saves counting `survey_window` again. `measurements` gives the sample's own, of an
        order, for ``match_2pcf`` and a measured ``response``.
        """
        measured = record_of(mocks.settings) if mocks else model_purpose.noise_of(self)
        if self.model.window:
            window = window or self.survey_window(threads=threads, progress=progress)
        window = window if self.model.window else None
        lower = partial(sample_model.lower_orders, self, measurements)
        model = sample_model.covariance_model(
            self, spectrum, measured, window, lower, threads, progress
        )
        model_purpose.check_inputs(self, model, mocks)
        return model

    def covariance(
        self,
        spectrum: Spectrum,
        mocks: Covariance | None = None,
        *,
        window: SurveyWindow | None = None,
        measurements: MeasurementsOf | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Covariance:
        """The model covariance with no fit. The parameters are those of `covariance_model`."""
        layout = mocks.layout if mocks else self.layout()
        columns = layout.select(self.model.cross) if self.model.cross else None
        scale = sample_model.density_and_volume(self, record_of(mocks.settings) if mocks else None)
        model = self.covariance_model(
            spectrum,
            mocks,
            window=window,
            measurements=measurements,
            threads=threads,
            progress=progress,
        )
        result = model.covariance(layout, columns=columns, **scale)
        result.settings["record"] = model_purpose.purpose(self, result.settings, mocks).plain()
        return result

    def mocks_to_fit(self, mocks: Covariance, measurements: MeasurementsOf) -> Covariance:
        """The sample covariance of the fit's multiplets: out of `mocks` if it has them all."""
        if self.fit.multiplets is None:
            return mocks
        wanted = self.with_model(multiplets=self.fit.multiplets, bin_tuples=self.model.bin_tuples)
        if set((layout := wanted.layout(mocks.layout)).multiplets) <= set(mocks.layout.multiplets):
            return mocks.cut(layout)
        return wanted.mock_covariance(measurements(self.order))

    def fitted(self, model: CovarianceModel, mocks: Covariance) -> Fit:
        """The KL fit of `model` to the sample covariance `mocks`."""
        return fit_covariance(model, mocks, **self.fit.given("joint", "nbar_range", "volume_range"))

    def fitted_covariance(self, model: CovarianceModel, best: Fit, mocks: Covariance) -> Covariance:
        """The `model` at the `best` fit, on the rows of the `mocks`, and for what they are of."""
        result = model.covariance(mocks.layout, nbar=best.nbar, volume=best.volume)
        errors = {name: getattr(best, name) for name in ("nbar_error", "volume_error", "on_bound")}
        record = replace(record_of(mocks.settings), mocks=None)  # two numbers do not learn them
        connected = mocks.settings["connected"]
        result.settings |= {"fit": errors, "connected": connected, "record": record.plain()}
        return result
