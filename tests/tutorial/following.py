"""Follows docs/guide/tutorial.md, with the brca excerpt served under the names of its downloads.

`python -m tests.tutorial.following` redraws the page's pictures and renews the output that it quotes.
"""

import io
import os
import re
import shutil
import tempfile
import threading
from contextlib import chdir, contextmanager, redirect_stdout
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import pandas as pd

import catcore
from catcore.data.inputs.hub import cohort_urls

PAGE = Path(__file__).parents[2] / "docs" / "guide" / "tutorial.md"
_STEP = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


def pictures():
    return re.findall(r"\]\(../images/(.+?)\)", PAGE.read_text(encoding="utf-8"))


def follow(excerpt, folder):
    """Runs the page in `folder`. Gives its variables, and the page with what was printed this time."""
    made, hub = {}, folder / "hub"

    def run(step):
        with redirect_stdout(io.StringIO()) as printed:
            exec(re.sub(r'"https://.*?"', repr(str(hub)), step[1]), made)
        return step[0] if step[2] is None else f"```python\n{step[1]}```\n\n```text\n{printed.getvalue()}```"

    _fill(hub, excerpt)
    plt.switch_backend("agg")
    wide = pd.option_context("display.width", 120, "display.max_columns", 20)
    with _serving(hub) as address, chdir(folder), wide:
        screen = partial(catcore.screen, download={"base_url": address, "cache": "cache"})
        with mock.patch.object(catcore, "screen", screen):
            page = _STEP.sub(run, PAGE.read_text(encoding="utf-8"))
    plt.close("all")
    return made, page


def _fill(hub, excerpt):
    hub.mkdir()
    names = {key: url.lstrip("/") for key, url in cohort_urls("TCGA-BRCA", "").items() if key != "phenotypes"}
    for key, name in {**names, "copy_number": "TCGA-BRCA.masked_cnv_DNAcopy.tsv.gz"}.items():
        (hub / name).symlink_to(next(excerpt.glob(f"{key}.*")))
    (hub / "TCGA-BRCA.somaticmutation_wxs.tsv.gz").symlink_to(excerpt / "mutations.maf.gz")
    hallmarks = excerpt.parents[1] / "gene-sets" / "h.all.v7.0.symbols.gmt"
    (hub / hallmarks.name).symlink_to(hallmarks)
    phenotypes = pd.read_csv(excerpt / "phenotypes.tsv", sep="\t", index_col="sample")
    subtypes = ("BRCA." + phenotypes["subtype"]).rename("Subtype_Selected").rename_axis("sampleID")
    subtypes.to_csv(hub / "TCGASubtype.20170308.tsv.gz", sep="\t")
    phenotypes.to_csv(hub / "Survival_SupplementalTable_S1_20171025_xena_sp", sep="\t")


@contextmanager
def _serving(folder):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def redraw(folder):
    _, page = follow(Path(os.environ["CATCORE_REFERENCE_DATA"], "cohorts", "brca").resolve(), folder)
    PAGE.write_text(page, encoding="utf-8")
    for name in pictures():
        shutil.copyfile(folder / name, PAGE.parents[1] / "images" / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        redraw(Path(scratch))
