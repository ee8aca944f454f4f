# The samples, the paths, and the functions that give rules their inputs.

import sys
from contextlib import contextmanager
from pathlib import Path

sys.path[:0] = [str(Path(workflow.basedir, "workflow", name)) for name in ("lib", "scripts")]
import library

del sys.path[1]  # the scripts' names are not meant for import

import npcf_files
from npcf_figures import COMPARISONS, KINDS, compared, figures_of, models_to_summarise
from npcf_stamps import Stamps, batch_is_whole, code_digests

from npcfcov.core.errors import InputError, recorded_warnings, warn
from npcfcov.runtime.folder_lock import hold_lock
from npcfcov.config.config_reader import read_config, within
from npcfcov.config.setting_subsets import for_comparing, for_measuring, for_window
from npcfcov.config.downloaded_files import bring_files, with_own_spectra
from npcfcov.config.named_files import located
from npcfcov.runtime.digests import file_states
from npcfcov.config.settings_base import without


@contextmanager
def reported(place):
    """Show warnings and bad input as plain lines."""
    with recorded_warnings(issue=False) as caught:
        try:
            yield
        except (InputError, OSError) as error:
            sys.exit(f"error in {place}: {error}")
    for one in caught if workflow.is_main_process else ():
        print(f"warning: {one}", file=sys.stderr)


SAMPLES, FILES, FIGURES = {}, {}, {}
with reported(", ".join(map(str, workflow.configfiles))):
    CONFIG = read_config(config, workflow.config_settings.config)
    DOWNLOADS = CONFIG.downloads
    if DOWNLOADS and workflow.is_main_process:
        bring_files(DOWNLOADS, dry_run=workflow.output_settings.dryrun)
    for name, described in (
        DOWNLOADS and with_own_spectra(DOWNLOADS, CONFIG.samples) or CONFIG.samples
    ).items():
        with within(f"samples.{name}"):
            SAMPLES[name] = located(described)
            FILES[name] = npcf_files.user_files(SAMPLES[name])
            FIGURES |= figures_of(name, SAMPLES[name])

RESULTS = f"results/{CONFIG.name}"
BATCHES = {name: npcf_files.batches(sample) for name, sample in SAMPLES.items()}
MEASURING = {name: for_measuring(sample).settings for name, sample in SAMPLES.items()}
SUMMARISED = sorted(
    f"{RESULTS}/{name}/{model}.h5"
    for name, sample in SAMPLES.items()
    for model in models_to_summarise(name, sample)
)
RESIDUAL_CASES = [
    (name, space) for name, s in SAMPLES.items() if "residual" in s.figures for space in s.spaces
]


pathvars:
    results=RESULTS,
    logs=f"{RESULTS}/logs",


wildcard_constraints:
    sample="|".join(SAMPLES),
    space="real|redshift",
    comparison="|".join(COMPARISONS),
    kind="|".join(KINDS),
    batch=r"\d+-\d+",
    figure="|".join(FIGURES) or "none",


def samples_made_by(*generators):
    names = [n for n, s in SAMPLES.items() if s.mocks and s.mocks.generator in generators]
    return "|".join(names) or "(?!)"


def table_settings(name):
    """The settings of a sample's linear spectrum."""
    return without(SAMPLES[name].settings.get("spectrum", {}), "bias", "growth_rate")


def twin_spectrum(wildcards):
    """The linear spectrum of an earlier sample in the same cosmology, so that CAMB runs once."""
    own = table_settings(wildcards.sample)
    first = next(name for name in SAMPLES if table_settings(name) == own)
    is_twin = first != wildcards.sample and "cosmology" in own
    return [f"{RESULTS}/{first}/linear_power.txt"] if is_twin else []


def compared_sample(wildcards):
    """The sample as one comparison and one kind of model see it."""
    sample = for_comparing(SAMPLES[wildcards.sample])
    return compared(sample, wildcards.get("comparison", "main"), wildcards.get("kind", "model"))


def compared_settings(wildcards):
    return compared_sample(wildcards).settings


def batch_params():
    return {
        "sample": lambda w: MEASURING[w.sample],
        "batch": lambda w: {
            "mocks": BATCHES[w.sample][w.batch],
            "folder": f"{RESULTS}/{w.sample}",
            "code": CODE["measuring"],
        },
    }


def measure_inputs(wildcards):
    sample, folder = SAMPLES[wildcards.sample], f"{RESULTS}/{wildcards.sample}"
    inputs = {"randoms": FILES[wildcards.sample]["randoms"]}
    inputs["window"] = [] if sample.box else [f"{folder}/window.h5"]
    if sample.mocks:
        inputs["linear"] = [f"{folder}/linear_power.txt"]
        inputs["catalogues"] = [f"{folder}/catalogues/{wildcards.batch}"]
    else:
        inputs["catalogues"] = list(BATCHES[wildcards.sample][wildcards.batch].values())
    return inputs


def measurements(wildcards):
    name = wildcards.sample
    listings = [f"{RESULTS}/{name}/batches/{batch}.json" for batch in BATCHES[name]]
    return FILES[name]["measurements"] + listings


def window_settings(name, comparison):
    return for_window(compared(SAMPLES[name], comparison)).settings


def survey_window(wildcards):
    """The window of the first comparison that has the same rows, so that it is counted once."""
    name, own = wildcards.sample, window_settings(wildcards.sample, wildcards.comparison)
    first = next(one for one in COMPARISONS if window_settings(name, one) == own)
    return f"{RESULTS}/{name}/survey_windows/{first}.h5"


def model_inputs(wildcards):
    sample, files = compared_sample(wildcards), FILES[wildcards.sample]
    folder, comparison = f"{RESULTS}/{wildcards.sample}", wildcards.comparison
    return {
        "power": f"{folder}/{wildcards.space}/{sample.power}_power.txt",
        "mocks": [f"{folder}/{wildcards.space}/{comparison}/mocks.h5"] if sample.source else [],
        "window": [survey_window(wildcards)] if sample.model.window is True else [],
        "measurements": measurements(wildcards),
        "named": files["model.density_table"] + files["model.window"] + files["model.match_2pcf"],
    }


def beside(model, name="mocks.h5"):
    return str(Path(model).with_name(name))


def figure_inputs(wildcards):
    """A figure's models, in the order of its legend, and the mocks of the last."""
    figure = FIGURES[wildcards.figure]
    folder = f"{RESULTS}/{figure['sample']}/{figure['space']}"
    models = [f"{folder}/{model}.h5" for model in figure["models"].values()]
    fit = [beside(models[-1], "fit.json")] if figure["draw"] == "likelihood" else []
    return {"models": models, "mocks": beside(models[-1]), "fit": fit}


def default_targets():
    """All that a user reads, so that whichever is deleted is made again."""
    figures = list(FIGURES)
    if any("lognormal" in sample.figures for sample in SAMPLES.values()):
        figures.append("figD1_fabrikant")
    targets = [f"{RESULTS}/figures/{name}.{kind}" for name in figures for kind in ("png", "pdf")]
    targets += [*SUMMARISED, *map(beside, SUMMARISED), f"{RESULTS}/settings.json"]
    targets += [beside(model, "fit.json") for model in SUMMARISED if model.endswith("fitted.h5")]
    targets += [f"{RESULTS}/summary.tsv"] if SUMMARISED else []
    for name, sample in SAMPLES.items():
        if not sample.source:
            targets += [f"{RESULTS}/{name}/{space}/main/model.h5" for space in sample.spaces]
    return list(dict.fromkeys(targets + data_targets()))


def residual_tables(wildcards):
    if not RESIDUAL_CASES:
        sys.exit("error: no sample has 'residual' among its figures")
    return [f"{RESULTS}/{name}/{space}/residual.json" for name, space in RESIDUAL_CASES]
