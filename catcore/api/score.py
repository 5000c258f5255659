"""`Results.score`: reads new patients' expression, in any format, and scores it with a run's signatures."""

import warnings
from functools import partial
from os.path import expanduser
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from catcore.analyses.markers.signature import Signatures
from catcore.api.arguments import SavedFrames, as_setting, with_paths
from catcore.base.ledger import Log
from catcore.base.text import counted, examples
from catcore.data.cohort.genes import describe_genes
from catcore.data.cohort.ingestion import Matrix, ingest
from catcore.data.cohort.pair_list import find_genes
from catcore.data.cohort.values import Scale
from catcore.data.inputs.download import fetch
from catcore.data.inputs.genes import read_genes
from catcore.data.inputs.source import Source, is_url
from catcore.errors import CatcoreError
from catcore.pipeline.sources import require_files
from catcore.results import format as files
from catcore.results.folder import ResultsFolder


def score(folder: ResultsFolder, expression: Any, genes: Any) -> pd.DataFrame:
    signatures = Signatures.read(folder)
    reasons = [f"{name} is not scored: {reason}." for name, reason in signatures.unpredictable.items()]
    if signatures.weights.empty:
        cause = " ".join(reasons) or "The run found none."
        raise CatcoreError(f"{folder.path} has no programme that can be scored. {cause}")
    if isinstance(expression, pd.Series):
        expression = expression.to_frame("sample_1" if expression.name is None else expression.name)
    samples, values = _read(signatures, as_setting({"expression": expression, "genes": genes}))
    scores = signatures.score(values).set_axis(pd.Index(samples, name="sample"))
    if len(unscored := scores.index[scores.isna().all(axis=1)]):
        reasons.append(
            f"No score for {counted(len(unscored), 'sample')} with values for fewer than "
            f"{signatures.min_genes:,} of the signature's genes ({examples(list(unscored))})."
        )
    if signatures.is_unlike_cohort(values):
        reasons.append(
            "The genes' levels are unlike the cohort's, as in another tissue or where only one of the two is "
            "centred by gene. Compare these scores with each other, and not with the cohort's."
        )
    for reason in reasons:
        warnings.warn(reason, stacklevel=3)
    return scores.reindex(columns=folder.table(files.PROGRAMMES).columns.drop("sample"))


def _read(signatures: Signatures, inputs: dict[str, Any]) -> tuple[list[str], np.ndarray]:
    """The samples' names, and the signature's genes x samples."""
    with TemporaryDirectory(prefix="catcore-score-") as name:
        scratch = Path(name)
        frames = SavedFrames(scratch)
        given = {key: path for key, path in with_paths(inputs, frames).items() if path}
        paths = {key: str(fetch(path)) if is_url(path) else expanduser(path) for key, path in given.items()}
        try:
            frames.save()
            require_files(paths)
            ingest("expression", paths, scratch / "matrix")
            matrix = Matrix.load(scratch / "matrix", Log())
            annotation = read_genes(Source(Path(paths["genes"]), "genes"))[1] if "genes" in paths else None
            known = set(signatures.genes[["gene", "gene_id"]].to_numpy().ravel())
            if len(known.intersection(matrix.samples)) > len(known.intersection(matrix.labels("id"))):
                matrix = matrix.transposed(scratch / "turned")
            # Ranks are the same on any scale, so the values are taken as they are.
            as_given = Scale("log", "", np.arange(len(matrix.samples)), has_infinite=True)
            table, rows = describe_genes(matrix, as_given, annotation)
        except CatcoreError as error:
            raise CatcoreError(frames.in_users_words(str(error))) from None
        values = signatures.gather(partial(find_genes, table), lambda found: matrix.store.read(rows[found]))
        return matrix.samples, values
