"""Measure some mocks of a sample, keeping every stored measurement that is still right.

Each measurement is a file of its own, so that it survives a job that dies. It carries

- a *fingerprint*: a digest of the settings, the randoms and the points behind it;
- the *code*: a digest of the program that measured it.

One with another fingerprint is measured again. One from other code is in doubt until a *spot
check*, which measures one such mock again, gives the same numbers. An upgrade thus costs one mock,
unless it changed the results.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from npcfcov.config.named_files import files_named
from npcfcov.config.setting_subsets import recipe
from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, recorded_warnings, warn
from npcfcov.core.results import Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.io.hdf5_store import read_measurement, write_measurement
from npcfcov.io.provenance import write_json
from npcfcov.runtime.digests import content_digest, digest, file_states
from npcfcov.sample.sample_points import SamplePoints
from npcfcov.sample.spot_check import is_same

if TYPE_CHECKING:
    from npcfcov.measure import Estimator

_SHARING_RANDOM_PAIRS = 5  # mocks held in memory together
_FOR_THE_NOISE = 8  # stored mocks whose scatter a spot check goes by

Job = tuple[str, str, Catalogue]  # a mock's name, a space, and its points there


class Batch:
    """Some `mocks` of a sample, by name: an index to draw, or a file to read.

    Their measurements are kept under `folder`. `linear` is the spectrum that they are drawn from.
    """

    def __init__(
        self,
        sample: SamplePoints,
        mocks: dict[str, Any],
        folder: str,
        code: str,
        linear: Spectrum | None = None,
    ) -> None:
        self.sample, self.mocks, self.folder, self.code = sample, mocks, Path(folder), code
        self.recipe, self.linear = recipe(sample), linear
        self._random_files = self.recipe.get("randoms", {}).get("files", [])
        table = () if linear is None else np.append(linear.k, linear.power)
        self._linear = [f"{value:.5e}" for value in table]

    def path(self, name: str, space: str) -> Path:
        """Where a mock's measurement is kept."""
        return self.folder / space / "measurements" / f"{name}.h5"

    def spaces_to_draw(self, name: str) -> list[str]:
        """The spaces in which `measure` may need a generated mock's points."""
        stored = {space: self._stored(name, space, None) for space in self.sample.spaces}
        return [
            space
            for space, one in stored.items()
            if not one or self._is_in_doubt(one) or self._lacks_spectrum(one)
        ]

    def measure(
        self,
        drawn: Callable[[str, str], Catalogue],
        make_estimator: Callable[[], "Estimator"],
        **options: Any,
    ) -> None:
        """Bring every measurement up to date. `drawn` gives a generated mock in one space.

        The `options` are those of `Estimator.measure`.
        """
        self._make_estimator, self._options = make_estimator, options
        waiting: list[Job] = []
        for job in self._outdated(drawn):
            waiting.append(job)
            if len(waiting) == (_SHARING_RANDOM_PAIRS if self.sample.randoms else 1):
                self._store(waiting, self._measured(waiting))
                waiting = []
        self._store(waiting, self._measured(waiting) if waiting else [])

    def listing(self) -> dict[str, Any]:
        """The batch's files by space, and the `file_states` by which a change to them shows.

        Snakemake goes by a small file's content, so a list of names alone would hide a change.
        """
        files = {s: [str(self.path(name, s)) for name in self.mocks] for s in self.sample.spaces}
        return {"files": files, "states": file_states(p for s in files.values() for p in s)}

    def _outdated(self, drawn: Callable[[str, str], Catalogue]) -> Iterator[Job]:
        """The mocks to measure, with spot checks made along the way."""
        failed = set()
        for name, space in ((n, s) for n in self.mocks for s in self.sample.spaces):
            read = None
            if self.sample.catalogues:
                read = self.sample.read_galaxies(self.mocks[name], space)
            stored = self._stored(name, space, read)
            if not stored or self._verdict(stored) in failed:
                yield name, space, read or drawn(name, space)
                continue
            if self._is_in_doubt(stored):
                job = name, space, read or drawn(name, space)
                fresh = self._measured([job])
                if not is_same(stored, fresh[0], self._others(name, stored, space)):
                    print(f"{name} in {space} space is not as an earlier npcfcov measured it")
                    failed.add(self._verdict(stored))
                    self._store([job], fresh)
                    continue
                write_json(self._verdict(stored), "check", {"mock": name}, {"code": self.code})
                print(f"{name} in {space} space is as an earlier npcfcov measured it")
            for message in stored.settings.get("warnings", []):
                warn(message)
            if self._lacks_spectrum(stored):
                self._write(name, space, stored, read or drawn(name, space))

    def _others(self, name: str, stored: Measurement, space: str) -> list[Measurement]:
        """Some more of the sample's stored mocks that were measured as `stored` was."""
        own, found = self.path(name, space), []
        for path in sorted(set(own.parent.glob("[!.]*.h5")) - {own})[:_FOR_THE_NOISE]:
            with suppress(InputError):
                found.append(read_measurement(path))
        return [one for one in found if one.settings.get("recipe") == stored.settings["recipe"]]

    def _lacks_spectrum(self, measurement: Measurement) -> bool:
        """A survey's spectrum is cheap, so it is measured anew by each version of the code."""
        is_wanted = self.sample.model.power == "measured" and not self.sample.box
        return is_wanted and measurement.settings.get("spectrum_code") != self.code

    @cached_property
    def _spectrum_of(self) -> Callable[[Catalogue], Spectrum]:
        return self.sample.spectrum_estimator(threads=1)

    def _write(self, name: str, space: str, result: Measurement, galaxies: Catalogue) -> None:
        if self._lacks_spectrum(result):
            result.power = self._spectrum_of(galaxies)
            result.settings["spectrum_code"] = self.code
        write_measurement(self.path(name, space), result)

    @cached_property
    def _estimator(self) -> "Estimator":
        return self._make_estimator()

    def _measured(self, jobs: list[Job]) -> list[Measurement]:
        with recorded_warnings() as messages:
            results = self._estimator.measure([points for *_, points in jobs], **self._options)
        return [replace(one, settings=one.settings | {"warnings": messages}) for one in results]

    def _store(self, jobs: list[Job], results: list[Measurement]) -> None:
        for (name, space, catalogue), result in zip(jobs, results, strict=True):
            result.settings |= {
                "mock": self.mocks[name],
                "space": space,
                "recipe": self.recipe,
                "fingerprint": self._fingerprint(name, catalogue),
                "code": self.code,
            }
            self._write(name, space, result, catalogue)
            print(f"measured {name} in {space} space. {edge_correction(result)}".strip())

    @cached_property
    def _shared(self) -> str:
        """A digest of what all the sample's measurements depend on."""
        behind: list[Any] = [self.recipe, self._linear, *map(content_digest, self._random_files)]
        if self.sample.survey:
            behind += map(content_digest, chain(*files_named(self.sample.survey).values()))
        files = len(self._random_files) if self.sample.catalogues else 0
        if files == 1:
            behind.append(self.sample.random_set_count)
        elif files and len(self.sample.random_catalogues) < files:
            first = self.sample.first_catalogue  # the files are of caps, and are scaled to this
            behind.append(digest([], first.positions.data, first.weights.data))
        return digest(behind)

    def _fingerprint(self, name: str, catalogue: Catalogue | None) -> str:
        if self.sample.mocks or catalogue is None:
            return digest([self._shared, self.mocks[name]])
        return digest(self._shared, catalogue.positions.data, catalogue.weights.data)

    def _stored(self, name: str, space: str, read: Catalogue | None) -> Measurement | None:
        """A mock's measurement, if there is a whole one of the same points and settings."""
        try:
            stored = read_measurement(self.path(name, space))
        except InputError:
            return None
        settings = stored.settings
        if "code" in settings:
            holds = settings["fingerprint"] == self._fingerprint(name, read)
        else:
            holds = self._holds_by_file_times(name, settings, read)
        return stored if holds else None

    def _holds_by_file_times(
        self, name: str, settings: dict[str, Any], read: Catalogue | None
    ) -> bool:
        """npcfcov 0.1 recorded no code, and fingerprinted files by their size and time."""

        def times(path: str) -> list[list[int]]:
            return [state[:2] for state in file_states([path]).values()]

        if settings.get("recipe") != self.recipe or (read and len(read) != settings["points"]):
            return False
        shared = [settings["recipe"], *map(times, self._random_files)]
        shared += [self._linear] if self._linear else []
        behind = [shared, times(self.mocks[name]) if read else self.mocks[name]]
        text = json.dumps(behind, sort_keys=True)
        return settings.get("fingerprint") == hashlib.sha256(text.encode()).hexdigest()[:16]

    def _verdict(self, stored: Measurement) -> Path:
        """The file that exists once measurements like this one have passed a spot check."""
        kind = [stored.settings.get(key) for key in ("code", "space", "random_sets")]
        return self.folder / "checks" / f"{digest([kind, self.code, self._shared])}.json"

    def _is_in_doubt(self, stored: Measurement) -> bool:
        return stored.settings.get("code") != self.code and not self._verdict(stored).exists()


def edge_correction(measurement: Measurement) -> str:
    """How far a survey's edge correction went, in words; nothing for a box or a 2PCF."""
    reach, lmax = measurement.settings.get("edge_lmax"), measurement.layout.lmax
    if reach is None or measurement.layout.order == 2:
        return ""
    if reach > lmax:
        return f"Counted to ℓ = {reach} for the edge correction, so all to ℓ = {lmax} is trusted."
    return (
        f"Counted to ℓ = {reach}, as encore does, so multiplets with ℓ = {lmax} are not fully "
        "edge-corrected and are marked as not trusted."
    )
