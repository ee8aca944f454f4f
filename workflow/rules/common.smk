# The checked settings, the paths, and the functions that give rules their inputs.

import fcntl
import sys
from pathlib import Path

sys.path.insert(0, str(Path(workflow.basedir) / "workflow" / "lib"))

import npcf_files
from npcf_config import SOURCES, ConfigError, checked
from npcf_figures import COMPARISONS, comparison, figures_of

try:
    SETTINGS = checked(config)
    SAMPLES = SETTINGS["samples"]
    BATCHES = {name: npcf_files.batches(name, s) for name, s in SAMPLES.items()}
    RECIPES = {name: npcf_files.recipe(name, s) for name, s in SAMPLES.items()}
    TABLES = {name: npcf_files.named_files(name, s) for name, s in SAMPLES.items()}
    FIGURES = {k: v for name, s in SAMPLES.items() for k, v in figures_of(name, s).items()}
    OUTSIDE_MEASUREMENTS = {
        name: npcf_files.measurement_files(name, s)
        for name, s in SAMPLES.items()
        if "measurements" in s
    }
except ConfigError as error:
    sys.exit(f"error in {', '.join(map(str, workflow.configfiles))}: {error}")

RESULTS = f"results/{SETTINGS['name']}"
RESIDUAL_CASES = [
    (name, space)
    for name, s in SAMPLES.items()
    if "residual" in s["figures"]
    for space in s["spaces"]
]


pathvars:
    results=RESULTS,
    logs=f"{RESULTS}/logs",


wildcard_constraints:
    sample="|".join(SAMPLES),
    space="real|redshift",
    comparison="|".join(COMPARISONS),
    batch=r"\d+-\d+",
    figure="|".join(FIGURES) or "none",


def samples_made_by(generator):
    names = [n for n, s in SAMPLES.items() if s.get("mocks", {}).get("generator") == generator]
    return "|".join(names) or "(?!)"


def sample_of(wildcards):
    return SAMPLES[wildcards.sample]


def rows_of(wildcards):
    keys = "order", "lmax", "multiplets", "parity", "min_gap", "bin_tuples", "estimator"
    return subset(comparison_of(wildcards), *keys)


def comparison_of(wildcards):
    return comparison(sample_of(wildcards), wildcards.comparison)


def subset(settings, *keys):
    return {key: settings[key] for key in keys if key in settings}


def batch_params():
    return {
        "recipe": lambda w: RECIPES[w.sample],
        "mocks": lambda w: BATCHES[w.sample][w.batch],
        "spaces": lambda w: sample_of(w)["spaces"],
        "sample": lambda w: f"{RESULTS}/{w.sample}",
    }


def random_files(wildcards):
    return RECIPES[wildcards.sample].get("randoms", {}).get("files", [])


def example_catalogue(wildcards):
    """The first of the user's catalogues, whose size decides how their randoms are split."""
    first = next(iter(BATCHES[wildcards.sample].values()))
    return list(first.values())[:1] if "catalogues" in sample_of(wildcards) else []


def measure_inputs(wildcards):
    sample, folder = sample_of(wildcards), f"{RESULTS}/{wildcards.sample}"
    inputs = {"randoms": random_files(wildcards)}
    inputs["window"] = [] if "box" in sample else [f"{folder}/window.h5"]
    if "mocks" in sample:
        inputs["linear"] = [f"{folder}/linear_power.txt"]
        inputs["catalogues"] = [f"{folder}/catalogues/{wildcards.batch}"]
    else:
        inputs["catalogues"] = list(BATCHES[wildcards.sample][wildcards.batch].values())
    return inputs


def measurement_params():
    return {
        "folder": lambda w: sample_of(w).get("measurements", {}).get("folder"),
        "edges": lambda w: sample_of(w)["edges"],
    }


def measurements(wildcards):
    name = wildcards.sample
    if name in OUTSIDE_MEASUREMENTS:
        return OUTSIDE_MEASUREMENTS[name]
    return [f"{RESULTS}/{name}/batches/{batch}.json" for batch in BATCHES[name]]


def power(wildcards):
    source = comparison_of(wildcards)["power"]
    return f"{RESULTS}/{wildcards.sample}/{wildcards.space}/{source}_power.txt"


def mock_covariance(wildcards):
    folder = f"{RESULTS}/{wildcards.sample}/{wildcards.space}/{wildcards.comparison}"
    return [f"{folder}/mocks.h5"] if sample_of(wildcards).keys() & SOURCES else []


def compared_files(figure):
    """A figure's models, in the order of its legend, and the mocks of the last."""
    models = [
        f"{RESULTS}/{figure['sample']}/{figure['space']}/{m}.h5" for m in figure["models"].values()
    ]
    return models, str(Path(models[-1]).with_name("mocks.h5"))


def figure_inputs(wildcards):
    figure = FIGURES[wildcards.figure]
    models, mocks = compared_files(figure)
    fit = [str(Path(mocks).with_name("fit.json"))] if figure["draw"] == "likelihood" else []
    return {"models": models, "mocks": mocks, "fit": fit}


def summarised_models():
    """Every model in a figure, and the fits that the lognormal and figureless samples lack."""
    models = [model for figure in FIGURES.values() for model in compared_files(figure)[0]]
    for name, sample in SAMPLES.items():
        if sample.keys() & SOURCES and (not sample["figures"] or "lognormal" in sample["figures"]):
            for space in sample["spaces"]:
                models += [
                    f"{RESULTS}/{name}/{space}/main/{kind}.h5" for kind in ("model", "fitted")
                ]
    return sorted(set(models))


def default_targets():
    targets = [f"{RESULTS}/figures/{name}.png" for name in FIGURES] + [f"{RESULTS}/settings.json"]
    if summarised_models():
        targets.append(f"{RESULTS}/summary.tsv")
    if any("lognormal" in sample["figures"] for sample in SAMPLES.values()):
        targets.append(f"{RESULTS}/figures/figD1_fabrikant.png")
    for name, sample in SAMPLES.items():
        if not sample.keys() & SOURCES:
            targets += [f"{RESULTS}/{name}/{space}/main/model.h5" for space in sample["spaces"]]
    return targets


def residual_tables(wildcards):
    if not RESIDUAL_CASES:
        sys.exit("error: no sample has 'residual' among its figures")
    return [f"{RESULTS}/{name}/{space}/residual.json" for name, space in RESIDUAL_CASES]


def forget_unplanned_batches():
    """A list of mocks from an earlier count or batch size would outlive the files that it names."""
    for name, planned in BATCHES.items():
        for path in Path(RESULTS, name, "batches").glob("*.json"):
            if path.stem not in planned:
                path.unlink()


def hold_results_lock():
    """Keep a second run out. Unlike Snakemake's own lock, this one dies with its process."""
    global RESULTS_LOCK
    Path(RESULTS).mkdir(parents=True, exist_ok=True)
    RESULTS_LOCK = Path(RESULTS, ".lock").open("w")
    try:
        fcntl.flock(RESULTS_LOCK, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"error: another run is writing to {RESULTS}")
    except OSError:
        pass  # some cluster file systems have no locks
