"""A sample's galaxies, randoms and measurements: read from the user's files, or drawn."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from npcfcov.config.sample_settings import SampleSettings
from npcfcov.core.catalogue import Catalogue
from npcfcov.core.results import Measurement
from npcfcov.io.catalogues import read_catalogue
from npcfcov.io.measurement_files import read_mocks
from npcfcov.mocks import Footprint, box_randoms
from npcfcov.sample.random_files import read_randoms
from npcfcov.sample.survey_footprint import footprint

if TYPE_CHECKING:
    from npcfcov.measure.survey_power import SurveySpectrum

RANDOM_DENSITY = 1.5  # of one drawn set, over the data's


class SamplePoints(SampleSettings):
    """A sample's settings with the points that they name, each read or drawn once."""

    @cached_property
    def footprint(self) -> Footprint:
        """The patch of sky and the n(z) of `survey`."""
        assert self.survey
        return footprint(self.survey)

    def read_galaxies(self, path: str, space: str) -> Catalogue:
        """One of the user's catalogues, in real or redshift space; with all its parts if joined."""
        assert self.catalogues
        return self.first_catalogue if self.catalogues.joined else self._read(path, space)

    def _read(self, path: str, space: str) -> Catalogue:
        assert self.catalogues
        moved = self.is_displaced and space == "redshift"
        return read_catalogue(path, **{"redshift_space": moved, **self.catalogues.reader})

    @cached_property
    def first_catalogue(self) -> Catalogue:
        """The first of the user's catalogues, which stands for the size and weights of all."""
        assert self.catalogues
        if self.catalogues.joined:
            return self._joined[0]
        return self._read(self.catalogues.files[0], self.spaces[0])

    @cached_property
    def _joined(self) -> tuple[Catalogue, list[Catalogue]]:
        """The galaxies and the sets of randoms, where either may come in a file for each cap."""
        from npcfcov.measure.randoms.survey_parts import join_parts

        assert self.catalogues
        if self.catalogues.joined:
            galaxies = [self._read(path, self.spaces[0]) for path in self.catalogues.files]
        else:
            galaxies = [self.first_catalogue]
        files = (self.randoms and not self.box and self.randoms.files) or ()
        return join_parts(galaxies, [read_randoms(self, path) for path in files])

    @cached_property
    def random_catalogues(self) -> list[Catalogue]:
        """The randoms: a catalogue for each file, or for each drawn set."""
        if (randoms := self.randoms) is None:
            return []
        if randoms.files and self.catalogues and not self.box:
            return self._joined[1]
        if randoms.files:
            return [read_randoms(self, path) for path in randoms.files]
        ratio = randoms.density or RANDOM_DENSITY
        return [self._drawn_randoms(ratio, index) for index in range(randoms.sets or 1)]

    @property
    def random_set_count(self) -> int | None:
        """How many sets the randoms make, for every mock alike. The first mock's size decides."""
        if self.randoms is None or self.measure.method == "pooled":
            return None
        if self.randoms.sets is not None:
            return self.randoms.sets
        if len(self.random_catalogues) > 1 or not self.randoms.files:
            return len(self.random_catalogues)
        from npcfcov.measure import default_random_sets

        return default_random_sets(len(self.random_catalogues[0]), self.typical_size)

    @property
    def typical_size(self) -> int:
        """The number of galaxies in the first catalogue, or about that of a generated mock."""
        return len(self.first_catalogue if self.catalogues else self._drawn_randoms(1.0, 0))

    def spectrum_estimator(self, threads: int | None = None) -> "SurveySpectrum":
        """What measures the spectrum of each of a survey's catalogues, on one k grid."""
        from npcfcov.measure.survey_power import SurveySpectrum

        return SurveySpectrum(self.random_catalogues, edges=self.edges, threads=threads)

    def read_measurements(self, order: int | None = None) -> Iterator[Measurement]:
        """The measurements that were made elsewhere, one at a time, of the model's or any order."""
        assert self.measurements
        periodic = bool(self.box or self.measurements.periodic)
        return read_mocks(
            self.measurements.folder, order=order or self.order, edges=self.edges, periodic=periodic
        )

    def _drawn_randoms(self, ratio: float, index: int) -> Catalogue:
        if self.survey:
            return self.footprint.randoms(density_ratio=ratio, seed=self.seed, index=index)
        assert self.box and self.mocks and self.mocks.nbar
        return box_randoms(box=self.box, nbar=ratio * self.mocks.nbar, seed=self.seed, index=index)
