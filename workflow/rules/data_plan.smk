# Which tests of data there are, and the functions that give the rules of data.smk their inputs.

from npcf_data import DataPlan, made_by_rules

from npcfcov.config.data_settings import has_only_data

DATA = DataPlan(RESULTS, SAMPLES, BATCHES)
with reported(", ".join(map(str, workflow.configfiles))):
    TESTS = DATA.tests()
DATA_FIGURES = [f"{name}_{kind}" for name, test in TESTS.items() for kind in test["figures"]]


def with_data(settings, name, *keys):
    """A sample's `settings`, with the data's catalogue and those other `keys` of it."""
    return settings | {"data": SAMPLES[name].data.given("catalogue", "reader", *keys)}


def plan_data_stamps():
    for name, sample in SAMPLES.items():
        if sample.data and sample.data.catalogue:
            files = [sample.data.catalogue, *FILES[name]["randoms"], *FILES[name]["survey"]]
            settings = with_data(MEASURING[name], name, "patches", "gap")
            STAMPS.add(f"{name}.data", CODE["measuring"], settings, file_states(files))
    for name, test in TESTS.items():
        mocks = [p for one in test["patches"] for p in one["mocks"] if not p.endswith(".json")]
        STAMPS.add(f"{name}.chi2", CODE["drawing"], test, file_states(test["files"] + mocks))


def data_model_inputs(wildcards):
    no_mocks = {"mocks": []} if has_only_data(SAMPLES[wildcards.sample]) else {}
    return model_inputs(wildcards) | no_mocks


def data_targets():
    figures = [f"{RESULTS}/figures/{one}.{kind}" for one in DATA_FIGURES for kind in ("png", "pdf")]
    return [f"{RESULTS}/{name}_chi2.json" for name in TESTS] + figures
