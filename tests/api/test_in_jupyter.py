"""`catcore.screen` and the other examples of docs/reference/python.md, in a real kernel."""

import re
import sys
import time
from contextlib import suppress
from subprocess import PIPE

import psutil
import pytest
from jupyter_client.manager import start_new_kernel

from tests.pipeline.running import CHECKOUT, shard_times, small_cohort

EXAMPLES = re.findall(
    "```python\n(.*?)```", (CHECKOUT / "docs/reference/python.md").read_text("utf-8"), re.DOTALL
)


class Notebook:
    def __init__(self, folder):
        self.folder = folder
        self.manager, self.client = start_new_kernel(kernel_name="python3", cwd=str(folder))

    def run(self, code, at=None, do=None):
        """The cell's outputs. `do` is called when the text `at` is printed."""
        outputs = {"text": "", "error": None, "pictures": 0}

        def note(message):
            content = message["content"]
            outputs["text"] += content.get("text", "")
            outputs["pictures"] += "image/png" in content.get("data", {})
            if message["msg_type"] == "error":
                outputs["error"] = f"{content['ename']}: {content['evalue']}"
            if at and at in content.get("text", ""):
                do()

        self.client.execute_interactive(code, output_hook=note, stop_on_error=False, timeout=1500)
        return outputs

    def jobs(self):
        return psutil.Process(self.manager.provisioner.pid).children(recursive=True)


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    small_cohort(folder)
    notebook = Notebook(folder)
    assert not notebook.run(f"import sys; sys.path.insert(0, {str(CHECKOUT)!r}); import catcore")["error"]
    yield notebook
    notebook.client.stop_channels()
    notebook.manager.shutdown_kernel(now=True)


def alive(processes, seconds=10):
    deadline = time.monotonic() + seconds
    while True:
        left = []
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                left += [process] * (process.status() != psutil.STATUS_ZOMBIE)
        if not left or time.monotonic() > deadline:
            return left
        time.sleep(0.05)


def test_an_interrupt_stops_the_jobs_and_the_same_call_resumes_and_then_redoes_nothing(notebook):
    jobs = []

    def interrupt():
        while len(jobs) < 3:  # the guard, Snakemake and a job
            jobs[:] = notebook.jobs()
        notebook.manager.interrupt_kernel()

    call, *later = EXAMPLES
    assert notebook.run(call, "Matching samples", interrupt)["error"].startswith("KeyboardInterrupt")
    assert not alive(jobs)
    assert not (notebook.folder / "results" / "run.json").exists()

    resumed = notebook.run(call)
    assert not resumed["error"]
    assert re.search(r"Fitting.*catcore finished.*DataFrame of 'expression'", resumed["text"], re.DOTALL)
    assert "Reading" not in resumed["text"]

    before = shard_times(notebook.folder / "results")
    assert notebook.run(call)["text"].startswith("catcore finished")
    assert before and shard_times(notebook.folder / "results") == before
    assert [notebook.run(cell)["error"] for cell in later] == [None] * len(later)
    assert (notebook.folder / "gene.pdf").read_bytes().startswith(b"%PDF")
    for cell in (
        "results.plot_gene(best.gene, max_plots=0)",
        "_ = results.plot_gene(best.gene, max_plots=0)",
    ):
        assert notebook.run(cell)["pictures"] == 1


def test_a_failure_is_a_plain_message(notebook):
    error = notebook.run("catcore.screen('absent.tsv', 'methylation.tsv.gz', outdir='other')")["error"]
    assert error.startswith("CatcoreError: The file of 'expression' does not exist: absent.tsv\nCorrect")
    assert len(error.splitlines()) == 2


def test_the_jobs_end_when_python_is_killed():
    script = (
        "from catcore.api.run_snakemake import _process_group\n"
        "with _process_group(['sh', '-c', 'echo; sleep 100; true']) as job:\n"
        "    print(job.stdout.readline() and job.pid, flush=True)\n"
        "    job.wait()"
    )
    with psutil.Popen([sys.executable, "-c", script], stdout=PIPE, cwd=CHECKOUT) as python:
        job = psutil.Process(int(python.stdout.readline()))
        python.kill()
    assert not alive([job], seconds=60)
