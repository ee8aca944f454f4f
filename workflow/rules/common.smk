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
    """Whether the user has given one of these rules resources or threads of its own."""
    given = workflow.resource_settings
    return names_one_of([*given.overwrite_resources, *given.overwrite_threads], names)


def names_one_of(given, names):
    """A rule of a module may have a prefix."""
    return any(f"_{one}".endswith(f"_{name}") for one in given for name in names)


def in_place_of(*names):
    """The input function of a rule that does in one job what these rules do file by file.

    It stands back, by asking for what cannot be made, if the user has named one of those.
    """

    def nothing(wildcards):
        dag = workflow.dag_settings
        is_named = names_one_of([*dag.forcerun, *dag.until, *dag.omit_from], names)
        return f"{RESULTS}/.no rule makes this" if is_named or is_singled_out(*names) else []

    return nothing


def threads_of(wildcards):
    return SAMPLES[wildcards.sample].measure.threads


def random_counts(wildcards):
    return [] if SAMPLES[wildcards.sample].box else f"{RESULTS}/{wildcards.sample}/window.h5"


def drawn_apart():
    """The samples whose mocks are drawn by jobs of their own, and not as they are measured."""
    ours = ("lognormal", "target") if is_singled_out("mocks") else ()
    return PLAN.made_by("nbodykit", *ours)


def measure_inputs(wildcards):
    name, folder = wildcards.sample, f"{RESULTS}/{wildcards.sample}"
    return {
        "window": random_counts(wildcards),
        "linear": f"{folder}/linear_power.txt" if SAMPLES[name].mocks else [],
        "drawn": f"{folder}/catalogues/{wildcards.batch}" if name in drawn_apart() else [],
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
