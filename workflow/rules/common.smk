# The plan of the run, and the functions that give rules their inputs.

import sys
from contextlib import contextmanager

from snakemake.settings.types import DeploymentMethod

from npcfcov.core.errors import InputError, recorded_warnings
from npcfcov.workflow.figure_sets import COMPARISONS, KINDS
from npcfcov.workflow.run_plan import RunPlan
from npcfcov.workflow.sample_folder import beside
from npcfcov.workflow.stamps import code_digests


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


with reported(", ".join(map(str, workflow.configfiles)) or "the config"):
    PLAN = RunPlan(
        config,
        workflow.config_settings.config,
        workflow.pathvars.apply("<results>"),
        writes=workflow.is_main_process and not workflow.output_settings.dryrun,
    )
    if workflow.is_main_process:
        PLAN.require_dropped_in(workflow.configfiles)
        CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        PLAN.write_stamps(code_digests(ROOT, conda=CONDA))
SAMPLES, RESULTS = PLAN.samples, PLAN.results


pathvars:
    run=RESULTS,


wildcard_constraints:
    sample="|".join(SAMPLES),
    space="real|redshift",
    comparison="|".join(COMPARISONS),
    kind="|".join(KINDS),
    batch=r"\d+-\d+",
    figure="|".join(name for own in PLAN.figures.values() for name in own) or "(?!)",


def stamp(name):
    """The input function for a stamp, whose `name` may hold wildcards. Every job has one."""

    def path(wildcards):
        if PLAN.refusal and workflow.execution_settings:  # jobs are to run, without the lock
            sys.exit(f"error in {RESULTS}: {PLAN.refusal}")
        return PLAN.stamps[name.format(**wildcards)]

    return path


def is_singled_out(*names):
    """Whether an option, such as --set-resources or --forcerun, names one of these rules."""
    dag, own = workflow.dag_settings, workflow.resource_settings
    given = [*own.overwrite_resources, *own.overwrite_threads]
    given += [*dag.forcerun, *dag.until, *dag.omit_from]
    return any(f"_{one}".endswith(f"_{name}") for one in given for name in names)  # or in a module


def in_place_of(*names):
    """The input function of a rule that does in one job what these rules do file by file.

    It stands back, by asking for what cannot be made, if the user has singled out one of those.
    """
    return lambda wildcards: f"{RESULTS}/.no rule makes this" if is_singled_out(*names) else []


def threads_of(wildcards):
    return SAMPLES[wildcards.sample].measure.threads


def random_counts(wildcards):
    return [] if SAMPLES[wildcards.sample].box else f"{RESULTS}/{wildcards.sample}/window.h5"


def measure_inputs(wildcards):
    name, folder = wildcards.sample, f"{RESULTS}/{wildcards.sample}"
    apart = PLAN.made_by("nbodykit", *["lognormal", "target"] * is_singled_out("mocks"))
    return {
        "window": random_counts(wildcards),
        "linear": f"{folder}/linear_power.txt" if SAMPLES[name].mocks else [],
        "drawn": f"{folder}/catalogues/{wildcards.batch}" if name in apart else [],
        "parts": PLAN.parts(name, of_batch=True),
    }


def made_from(stem):
    """The input function for the file `stem` of a comparison, which may hold wildcards."""
    path = f"{{sample}}/{{space}}/{{comparison}}/{stem}.h5"
    return lambda w: PLAN.comparison_inputs(w.sample, f"{RESULTS}/{path.format(**w)}")


def figure_inputs(wildcards):
    name = PLAN.sample_of_figure(wildcards.figure)
    return [stamp(f"{name}.figures")(wildcards), *PLAN.figure_inputs(name, wildcards.figure)]


def residual_tables(wildcards):
    return PLAN.residual_tables or sys.exit("error: no sample has 'residual' among its figures")


def caption_of(name):
    """The file of a caption that the plan has written."""
    return str(Path(PLAN.stamps[f"{name}.rst"]).absolute())


def shown(name, caption=None):
    """A figure's two files, of which the report shows the first."""
    path, caption = f"<run>/figures/{name}", caption or caption_of(name)
    png = report(f"{path}.png", caption=caption, category="Figures", labels={"name": name})
    return [png, f"{path}.pdf"]
