import sys
from importlib.util import find_spec
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

# A checkout runs its own code, whatever is installed. It needs no library here that Snakemake lacks.
checkout = Path(str(workflow.current_basedir)).parents[1]
if (checkout / "catcore" / "pipeline").is_dir():
    sys.path.insert(0, str(checkout))
elif find_spec("catcore") is None:
    sys.exit(
        "catcore error: This copy of the workflow has no catcore package beside it. Install catcore into "
        f"Snakemake's environment: in a clone of its repository, run {sys.executable} -m pip install ."
    )

from catcore.pipeline.config.reading import read_config
from catcore.data import demo
from catcore.results import format as results
from catcore.pipeline import scheduling
from catcore.pipeline.rerun_triggers import rerun_trigger, set_rerun_triggers
from catcore.pipeline.failures import plain_errors
from catcore.pipeline.run import Run
from catcore.pipeline.scheduling import growing, minutes_by_plan, minutes_by_size
from catcore.pipeline.supervisor import Supervisor

standalone = workflow.modifier.is_main_snakefile()
with plain_errors():
    if standalone:
        # Snakemake has read these already, but lets the second of two equal keys win in silence.
        read_config(workflow.configfiles, [])
    run = Run(config, standalone)
    if workflow.is_main_process:
        set_rerun_triggers(run)
supervisor = Supervisor(run)

CONDA_ENV = "../../envs/catcore.yaml"
KERNELS = [part.path for part in run.compile.values()]


# Snakemake reruns nothing for a change in a param that takes `output`. These two take it for that
# reason: moving the installation or asking for other cores must not refit a genome.
def launcher(wildcards, output):
    methods = workflow.deployment_settings.deployment_method
    return scheduling.launcher(in_conda=DeploymentMethod.CONDA in methods)


def workers(wildcards, output):
    given = workflow.resource_settings
    return scheduling.workers(given.cores, given.nodes)


def single_job_threads(wildcards):
    given = workflow.resource_settings
    return scheduling.threads(given.cores, given.nodes)


def ingest_threads(wildcards):
    return 1 if wildcards.kind == "expression" else single_job_threads(wildcards)


def settings(stage):
    """As a function, since Snakemake would read the braces of plain JSON as wildcards."""
    return lambda wildcards: stage.json


def planned_shards(stage):
    """From the plan and never from a glob, which would find the shards of earlier plans."""
    return lambda wildcards: scheduling.shard_files(checkpoints.plan.get().output.plan, stage.path)


def same_shard(stage):
    return str(Path(stage.path, "{shard}.zip"))


def first_of(shards):
    """One shard stands for all, which could overflow a command line."""
    return lambda wildcards, input: input[shards][:1]
