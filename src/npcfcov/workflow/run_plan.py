"""`RunPlan`: from a config to the samples, the targets and the stamps of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from npcfcov.config.config_reader import read_config, within
from npcfcov.config.data_settings import has_only_data
from npcfcov.config.downloaded_files import bring_files, scatter_tables, with_own_spectra
from npcfcov.config.named_files import located
from npcfcov.config.sample_sections import Catalogues, Data
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.setting_subsets import for_comparing, for_measuring
from npcfcov.config.settings_base import Plain
from npcfcov.core.errors import InputError, SettingError, warn
from npcfcov.io.provenance import read_json
from npcfcov.runtime.digests import file_states
from npcfcov.runtime.folder_lock import hold_lock
from npcfcov.workflow.data_plan import TEST_FIGURES, DataPlan
from npcfcov.workflow.figure_sets import COMPARISONS, figures_of, models_to_summarise
from npcfcov.workflow.sample_folder import SampleFolder, batches, beside
from npcfcov.workflow.stamps import Stamps

_hold_once = cache(hold_lock)  # one process reads the Snakefile again for its report


def _is_whole(listing: Path) -> bool:
    """Whether a batch's list exists, and the files that it names are as they were."""
    try:
        states = read_json(listing, "batch")["states"]
        return file_states(states) == states
    except (OSError, ValueError, KeyError):
        return False


class RunPlan:
    """All that the rules ask of a `config`, whose `overrides` came from ``--config``.

    Its folder of results is under `root`. If this process `writes`, it takes that folder's lock
    first. Should that fail, the plan can still be looked at, and `refusal` says why it cannot run.
    """

    def __init__(self, config: Mapping[str, Any], overrides: Any, root: str, *, writes: bool):
        self.config = read_config(config, overrides)
        self._dropped = config["samples"].keys() - self.config.samples.keys()  # by a null
        self.results = f"{root}/{self.config.name}"
        self.refusal: str | None = None
        try:
            if writes:
                _hold_once(Path(self.results).absolute())
        except (InputError, OSError) as error:
            self.refusal = str(error)
        self._writes = writes and not self.refusal
        self.stamps = Stamps(self.results, may_write=self._writes)

        self.samples: dict[str, SampleSettings] = {}
        self.figures: dict[str, dict[str, Plain]] = {}  # by sample, and by file name
        for name, described in self._with_downloads().items():
            with within(f"samples.{name}"):
                self.samples[name] = located(described)
                self.figures[name] = figures_of(name, self.samples[name])
        self.batches = {name: batches(sample) for name, sample in self.samples.items()}
        self.data = DataPlan(self.results, self.samples, self.batches)
        self.tests = self.data.tests()
        self.folders = {
            name: SampleFolder(f"{self.results}/{name}", sample, self.data.listings(name))
            for name, sample in self.samples.items()
        }
        self.summarised = sorted(chain(*map(self._models, self.samples)))
        downloads = self.config.downloads
        self.scatter = scatter_tables(downloads, self.samples) if downloads else {}
        self._by_multiplet = [*self.scatter, *["variance_ratios"] * bool(self.summarised)]
        self.residual_tables = [
            f"{self.results}/{name}/{space}/residual.json"
            for name, sample in self.samples.items()
            if "residual" in sample.figures
            for space in sample.spaces
        ]

    def _with_downloads(self) -> dict[str, SampleSettings]:
        if not (downloads := self.config.downloads):
            return self.config.samples
        try:
            bring_files(downloads, dry_run=not self._writes)
        except InputError as error:
            raise InputError(self.refusal or str(error)) from None
        own = downloads.own_spectra or {}
        left = {file: [name for name in own[file] if name not in self._dropped] for file in own}
        kept = {file: names for file, names in left.items() if names}
        return with_own_spectra(replace(downloads, own_spectra=kept), self.config.samples)

    def require_dropped_in(self, files: Sequence[str]) -> None:
        """Refuse a null for a sample that none of the config's `files` has."""
        for name in self._dropped if files else ():
            texts = (Path(file).read_text(encoding="utf-8") for file in files)
            if not any(name in yaml.safe_load(text).get("samples", ()) for text in texts):
                raise SettingError(f"samples.{name}", "there is no such sample to drop")

    def _models(self, name: str) -> list[str]:
        models = models_to_summarise(name, self.samples[name])
        return [f"{self.results}/{name}/{model}.h5" for model in sorted(models)]

    def made_by(self, *generators: str) -> list[str]:
        """The samples whose mocks one of these `generators` draws."""
        return [n for n, s in self.samples.items() if s.mocks and s.mocks.generator in generators]

    def _table(self, name: str) -> Any:
        """The settings of a sample's linear spectrum."""
        source = self.samples[name].spectrum
        return source and replace(source, bias=None, growth_rate=None)

    def parts(self, name: str, *, of_batch: bool = False) -> list[str]:
        """The counts that ``data.jobs`` splits a sample's data into.

        A sample that has nothing but data measures them as its one batch.
        """
        sample = self.samples[name]
        jobs = sample.data.jobs if sample.data and (has_only_data(sample) or not of_batch) else 0
        return [f"{self.results}/{name}/data.parts/part{part}.npz" for part in range(jobs or 0)]

    def twin_spectrum(self, name: str) -> list[str]:
        """The linear spectrum of an earlier sample in the same cosmology, so CAMB runs once."""
        own = self._table(name)
        first = next(one for one in self.samples if self._table(one) == own)
        is_twin = first != name and own and own.cosmology
        return [f"{self.results}/{first}/linear_power.txt"] if is_twin else []

    def side_comparisons(self, name: str) -> list[str]:
        """The files that only a sample's figures ask for, in an order in which they can be made."""
        models = [one for one in self._models(name) if Path(one).parent.name != "main"]
        fits = [beside(one, "fit.json") for one in models if one.endswith("fitted.h5")]
        return [*dict.fromkeys(map(beside, models)), *models, *fits]

    def comparison_inputs(self, name: str, *paths: str) -> list[str]:
        """What some files of a sample's comparisons are made from, but for one another."""
        inputs = (self.folders[name].inputs(p).values() for p in paths if p.endswith(".h5"))
        return [one for one in dict.fromkeys(chain(*chain(*inputs))) if one not in paths]

    def sample_of_figure(self, figure: str) -> str:
        """The sample that a figure shows."""
        return next(name for name, own in self.figures.items() if figure in own)

    def figure_inputs(self, name: str, *figures: str) -> list[str]:
        """The models, mocks and fits that some of a sample's figures show."""
        files = []
        for figure in (self.figures[name][one] for one in figures):
            folder = f"{self.results}/{name}/{figure['space']}"
            models = [f"{folder}/{model}.h5" for model in figure["models"].values()]
            files += [*models, beside(models[-1])]
            files += [beside(models[-1], "fit.json")] if figure["draw"] == "likelihood" else []
        return list(dict.fromkeys(files))

    def captions(self) -> dict[str, str]:
        """What the report says of each figure of a sample, and of each test and its figures."""
        found = {name: own[name]["caption"] for own in self.figures.values() for name in own}
        for label, test in self.tests.items():
            note = "**This test has a stand-in.** " if test["settings"].get("stand_in") else ""
            lead = f"{note}The test ``{label}`` of the data for a signal."
            found[f"{label}_chi2"] = f"{lead} Read its ``warnings`` before its p-values."
            found |= {f"{label}_{kind}": f"{lead} {TEST_FIGURES[kind]}" for kind in test["figures"]}
        return found

    def default_targets(self) -> list[str]:
        """All that a user reads, so that whichever is deleted is made again."""
        figures, results, models = (
            list(chain(*self.figures.values())),
            self.results,
            self.summarised,
        )
        if any("lognormal" in sample.figures for sample in self.samples.values()):
            figures.append("figD1_fabrikant")
        figures += [f"{name}_{kind}" for name, one in self.tests.items() for kind in one["figures"]]
        figures += self._by_multiplet
        targets = [f"{results}/figures/{one}.{kind}" for one in figures for kind in ("png", "pdf")]
        targets += [*models, *map(beside, models), f"{results}/settings.json"]
        targets += [beside(model, "fit.json") for model in models if model.endswith("fitted.h5")]
        targets += [f"{results}/summary.tsv"] if models else []
        targets += [f"{results}/{name}.tsv" for name in self.scatter]
        targets += [f"{results}/{name}_chi2.json" for name in self.tests]
        for name, sample in self.samples.items():
            if not sample.source:
                targets += [f"{results}/{name}/{space}/main/model.h5" for space in sample.spaces]
        return list(dict.fromkeys(targets))

    def write_stamps(self, code: Mapping[str, str]) -> None:
        """Bring every stamp up to date. `code` is what `code_digests` returns."""
        add, drawing = self.stamps.add, code["drawing"]
        for name, figures in self.figures.items():
            self._stamp_sample(name, code["computing"])
            add(f"{name}.figures", code=drawing, folder=self.folders[name].folder, figures=figures)
        for name, caption in self.captions().items():
            self.stamps.add_text(f"{name}.rst", caption)
        for label, test in self.tests.items():
            named = [(self.samples[n].data, self.samples[n].measurements) for n in test["samples"]]
            add(f"{label}.chi2", code=drawing, label=label, test=test, named=named)
        for name, figure in self.scatter.items():
            table = Catalogues(files=[figure["file"]])
            add(f"{name}.scatter", code=drawing, figure=figure, read=table)
        add("code", code=drawing)
        add("config", code=drawing, config=self.config.settings)
        self._warn_of_leftover_figures()

    def _stamp_sample(self, name: str, code: str) -> None:
        def add(stage: str, **values: Any) -> None:
            self.stamps.add(f"{name}.{stage}", code=code, folder=own.folder, **values)

        own = self.folders[name]
        measuring, comparing = for_measuring(own.sample), for_comparing(own.sample)
        add("spectrum", spectrum=self._table(name))
        add("window", sample=measuring)
        for (batch, mocks), listing in zip(self.batches[name].items(), own.listings, strict=True):
            files = Catalogues(files=[one for one in mocks.values() if isinstance(one, str)])
            add(
                batch, sample=measuring, mocks=mocks, read=files, renew=not _is_whole(Path(listing))
            )
        add("survey_window", windows={one: own.window_settings(one) for one in COMPARISONS})
        add("model", sample=comparing, listings=own.listings)
        if data := own.sample.data:
            cut = Data(**data.given("measurement", "catalogue", "reader", "patches", "gap"))
            add("data", sample=replace(measuring, data=cut), parts=data.jobs)
            modelled = replace(comparing, data=replace(cut, covariance=data.covariance))
            add("data_model", sample=modelled, listings=own.listings)

    def _warn_of_leftover_figures(self) -> None:
        planned = {*chain(*self.figures.values()), "figD1_fabrikant", *self._by_multiplet}
        planned |= {f"{name}_{kind}" for name in self.tests for kind in TEST_FIGURES}
        planned |= {"residual"} if self.residual_tables else set()
        folder = Path(self.results, "figures")
        if left := sorted({path.stem for path in folder.glob("*.png")} - planned):
            warn(f"{folder}: {', '.join(left)} came from another config, and may be out of date")
