import re
import sys
import tomllib

import yaml

from tests.pipeline.running import CHECKOUT, execute

CONDA_NAMES = {"matplotlib-base": "matplotlib", "python-isal": "isal"}


def test_the_snakefile_needs_no_library_that_snakemake_lacks(tmp_path):
    rules = (CHECKOUT / "workflow" / "rules" / "common.smk").read_text()
    imports = re.findall(r"^from catcore.*", rules, re.MULTILINE)
    script = ["import sys", "sys.modules.update(numpy=None, pyarrow=None, isal=None)", *imports]
    script += ["print(Run({'cohort': 'TCGA-OV'}).outdir)"]
    assert execute([sys.executable, "-c", "\n".join(script)], tmp_path) == "results\n"


def test_conda_pip_and_the_snakefile_ask_for_the_same_versions():
    declared = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
    *conda, pip = yaml.safe_load((CHECKOUT / "envs" / "catcore.yaml").read_text())["dependencies"]
    named = (entry.partition(" ") for entry in conda)
    listed = {CONDA_NAMES.get(name, name) + bounds for name, _, bounds in named} | set(pip["pip"])
    assert listed - {"python>=3.11", "pip"} == set(declared)
    (minimum,) = re.findall(r'min_version\("(.+)"\)', (CHECKOUT / "workflow" / "Snakefile").read_text())
    assert f"snakemake>={minimum},<10" in declared
