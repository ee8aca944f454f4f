"""The covariance of a sample's data, and the patches of sky that its catalogue is cut into."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from npcfcov.config.data_settings import as_source
from npcfcov.config.settings_base import Plain, without
from npcfcov.core.catalogue import Catalogue
from npcfcov.core.layout import Layout
from npcfcov.core.records import record_of
from npcfcov.core.results import Covariance, Measurement
from npcfcov.core.sky_patches import SkyPatches
from npcfcov.core.spectrum import Spectrum
from npcfcov.sample.sample_builder import Sample


def data_covariance(
    sample: Sample, layout: Layout, recorded: Plain, spectrum: Spectrum, **options: Any
) -> Covariance:
    """The sample's model for one catalogue, whose measurement has the settings `recorded`.

    Randoms that all mocks share add nothing to the scatter about the mocks' mean, but they do
    move one measurement away from its model, so here their noise counts in full.
    """
    record = replace(record_of(recorded), shared_randoms=False)
    like = Covariance(np.empty(0), layout, layout, {"record": record.plain()})
    covariance = sample.covariance(spectrum, like, **options)
    covariance.settings["connected"] = sample.model.is_connected
    return covariance


@dataclass(frozen=True, kw_only=True)
class PatchSample(Sample):
    """One patch of sky of a sample's data, with the randoms and the window of that patch alone."""

    whole: Sample
    index: int

    @classmethod
    def of(cls, sample: Sample, index: int) -> "PatchSample":
        """Patch number `index`, from 0, of the sample's ``data.patches``."""
        own = replace(as_source(sample), survey=None).with_model(window=True, galaxies=None)
        parts = {one.name: getattr(own, one.name) for one in fields(own)}
        return cls(**parts, whole=sample, index=index)

    @cached_property
    def _patches(self) -> SkyPatches:
        data = self.whole.data
        assert data and data.patches
        return SkyPatches(self.whole.random_catalogues, data.patches, gap=data.gap or 0.0)

    @cached_property
    def random_catalogues(self) -> list[Catalogue]:
        """The part of each random catalogue that lies in the patch."""
        return [self._patches.cut(one)[self.index] for one in self.whole.random_catalogues]

    @cached_property
    def first_catalogue(self) -> Catalogue:
        """The galaxies in the patch."""
        return self._patches.cut(as_source(self.whole).first_catalogue)[self.index]

    def patch_covariance(
        self, whole: Covariance, measurement: Measurement, **inputs: Any
    ) -> Covariance:
        """The model with the patch's own window; `inputs` are those of `data_covariance`.

        If the survey's covariance, `whole`, has no window or was fitted, that is divided by the
        patch's share of the randoms' weight instead, which ignores the patch's longer edges.
        """
        assert self.data
        if self.whole.model.window and self.data.covariance != "fitted":
            inputs = without(inputs, "window")
            return data_covariance(self, whole.layout, measurement.settings, **inputs)
        sets = zip(self.random_catalogues, self.whole.random_catalogues, strict=True)
        share = float(np.mean([own.weights.sum() / total.weights.sum() for own, total in sets]))
        patch = record_of(measurement.settings).only("geometry", "galaxies", "effective_galaxies")
        record = (record_of(whole.settings) | patch).plain()
        settings = whole.settings | {"share": share, "record": record}
        return replace(whole, matrix=whole.matrix / share, settings=settings)
