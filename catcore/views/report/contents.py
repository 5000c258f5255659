"""Gathers all that the page shows, within a size budget."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catcore.analyses.contexts.report import context_queue, shown_contexts, strongest_interactions
from catcore.analyses.genes import report as gene_views
from catcore.analyses.hits.report import associations_of, leads_of, ranked_hits
from catcore.analyses.replication.report import replication_data, replication_summary
from catcore.analyses.survival import report as survival
from catcore.analyses.survival.run import read_endpoints
from catcore.data.phenotypes import Selection, select_columns
from catcore.results import format as files
from catcore.results import labels
from catcore.results.folder import FITTED, ResultsFolder
from catcore.views.report.colourings import colourings
from catcore.views.report.encoding import leading_within, pack_table, rounded, to_json
from catcore.views.report.examples import pattern_examples
from catcore.views.report.heatmap import heat_map
from catcore.views.report.overview import overview
from catcore.views.report.plots import plots_within
from catcore.views.report.priorities import by_priority, in_turn, varied_first
from catcore.views.report.programmes import programme_maps
from catcore.views.report.tally import Tally

# Bytes. The page around the data takes far less than the rest of 10 MB.
DATA_BUDGET = 9_300_000
# The most that each part may take of it. Plots get what these leave: about half, in a crowded run.
_SHARES = {
    "pairs": 0.2,
    "hits": 0.02,
    "associations": 0.04,
    "interactions": 0.06,
    "genes": 0.03,
    "other_genes": 0.04,
    "colourings": 0.08,
    "programme_maps": 0.07,
    "survival": 0.01,
    "endpoints": 0.04,
    "replication": 0.16,
    "sample_names": 0.04,
}
_PAIR_COLUMNS = (
    *("pair_id", "gene", "cpg", "chrom", "pos", "distance", "status", "n", "k", "pattern"),
    *("het_p", "hit_q", "slope_difference", "separation", "ols_slope", "ols_se", "ols_q"),
    *("context", "context_q", "explained_by", "explanation"),
)
_REASONS = {
    "cpg": "another CpG",
    "copy_number": "copy number",
    "phenotype": "a phenotype",
    "factor": "a hidden factor",
}
_LEAST_ROW_BYTES = 100
_MOST_RATES = 20_000


class Contents:
    """What was found, in the order of its claim to the page's room. `page_data` gives as much as fits."""

    def __init__(self, folder: ResultsFolder, settings: dict[str, Any]) -> None:
        self.folder, self.settings = folder, settings
        self.samples, self.genes = folder.table(files.SAMPLES), folder.table(files.GENES)
        self.phenotypes = folder.table(files.PHENOTYPES).drop(columns="sample")
        self.programmes = folder.table(files.PROGRAMMES).drop(columns="sample")
        self.selection: Selection = select_columns(self.phenotypes, folder.run["config"])
        self.tested_contexts = folder.table(files.CONTEXTS)
        self.contexts = shown_contexts(self.tested_contexts)
        self.interactions = strongest_interactions(folder, self.contexts)
        self.has_hits = folder.run["counts"]["hits"] > 0
        self.hits = ranked_hits(folder, settings["max_hits"])
        self.leads = leads_of(self.hits)
        self.tally = Tally(folder)
        self.survival, self.survival_counts = survival.survival_tests(folder, self.tally.lead_ids)
        self.request = gene_views.requested_genes(settings.get("genes", []), self.genes)
        self.replication = replication_summary(folder)
        self.examples = pattern_examples(folder)

    def page_data(self) -> dict[str, Any]:
        room = {part: int(share * DATA_BUDGET) for part, share in _SHARES.items()}
        order = self._pair_order()
        ids = np.array(order.pair_ids[: room["pairs"] // _LEAST_ROW_BYTES], dtype=int)
        pairs = self.folder.pairs(ids, _PAIR_COLUMNS)
        table = pack_table(pairs, room["pairs"], whole=["pos", "distance"])
        pairs = pairs.head(len(table["rows"]))
        data = {
            **self._words(),
            "pairs": table,
            **self._findings(pairs, room),
            "genes": pack_table(
                gene_views.located_genes(self.genes, pairs), room["genes"], gene_views.WHOLE_COLUMNS
            ),
            "other_genes": pack_table(gene_views.other_genes(self.genes, pairs), room["other_genes"]),
            "requested_genes": self.request.genes,
            "found_genes": order.found_genes[:12],
            "examples": self.examples,
            "overview": overview(self.folder),
            "samples": self._samples(room["sample_names"]),
        }
        fitted = pairs[pairs["status"] == FITTED]
        optional = ~fitted["pair_id"].isin(order.required)
        wanted = fitted[~optional | (optional.cumsum() <= self.settings["max_plots"])]
        return data | plots_within(self.folder, wanted, DATA_BUDGET - len(to_json(data)))

    def _pair_order(self) -> "_Order":
        hit_genes = self.leads["gene"].unique().tolist() if self.has_hits else []
        found = in_turn([hit_genes, self.interactions["gene"].unique().tolist()])
        requested = self.request.genes
        views = gene_views.pairs_by_gene(self.folder, self.genes, list(dict.fromkeys([*requested, *found])))
        asked = [pair_id for gene in requested for pair_id in views.pop(gene, [])]
        required = in_turn([list(self.examples.values()), asked])
        queues = [
            list(dict.fromkeys([*varied_first(self.leads), *self.hits["pair_id"].tolist()])),
            context_queue(self.contexts, self.interactions),
            [pair_id for pair_ids in views.values() for pair_id in pair_ids],
            self.survival["pair_id"].dropna().astype(int).unique().tolist(),
        ]
        return _Order(by_priority(required, queues), required, found)

    def _findings(self, pairs: pd.DataFrame, room: dict[str, int]) -> dict[str, Any]:
        """Whatever was found about the listed pairs."""
        listed = pairs["pair_id"]
        hits = self.hits[self.hits["pair_id"].isin(listed) & self.hits["lead_pair_id"].isin(listed)]
        usable = [phenotype.name for phenotype in (*self.selection.usable, *self.selection.batches)]
        associations = associations_of(self.folder, listed[listed.isin(hits["pair_id"])].tolist(), usable)
        interactions = self.interactions[self.interactions["pair_id"].isin(listed)]
        tests = self.survival[self.survival["pair_id"].isna() | self.survival["pair_id"].isin(listed)]
        maps = programme_maps(self.folder, self.programmes, self.contexts)
        endpoints = map(survival.pack_endpoint, read_endpoints(self.folder) if len(tests) else [])
        return {
            "contexts": [
                {
                    key: context[key]
                    for key in ("context", "kind", "n_pairs", "levels", "follows", "top_pairs")
                }
                for context in self.contexts
            ],
            "interactions": pack_table(interactions.drop(columns=["gene", "p"]), room["interactions"]),
            "programme_maps": leading_within(maps, room["programme_maps"]),
            "hits": pack_table(hits[["pair_id", "lead_pair_id", "n_repeats"]], room["hits"]),
            "associations": pack_table(associations, room["associations"], whole=["component"]),
            "heatmap": heat_map(self.folder, self.leads, self.settings["heatmap_hits"])
            if self.has_hits
            else None,
            "colourings": self._colourings(associations, room["colourings"]),
            "survival": pack_table(tests, room["survival"], survival.WHOLE_COLUMNS),
            "endpoints": leading_within(endpoints, room["endpoints"]),
            "replication": self.replication
            and replication_data(self.folder, self.replication["origin"], room["replication"]),
        }

    def _colourings(self, associations: pd.DataFrame, budget: int) -> list[dict[str, Any]]:
        """Contexts come first, and then the phenotypes that go with the most hits."""
        significant = associations[associations["q"] <= self.folder.run["config"]["fdr"]]
        first = [context[key] for context in self.contexts for key in ("context", "follows") if context[key]]
        first += significant["phenotype"].value_counts().index.tolist()
        return leading_within(colourings(self.programmes, self.phenotypes, self.selection, first), budget)

    def _samples(self, budget: int) -> dict[str, Any]:
        rated = self.samples.dropna(subset="gene_outlier_rate").sort_values(
            "gene_outlier_rate", kind="stable"
        )
        rated = rated.tail(_MOST_RATES)
        return {
            "names": leading_within(self.folder.sample_names, budget),
            "by_rate": rated.index.tolist(),
            "rates": rounded(rated["gene_outlier_rate"].tolist(), 2),
            "unusual": rated.index[rated["unusual"]].tolist(),
        }

    def _words(self) -> dict[str, Any]:
        run = self.folder.run
        return {
            "has_hits": self.has_hits,
            "explained": self.tally.explained,
            "has_factors": bool(run.get("contexts", {}).get("n_factors")),
            "reasons": _REASONS,
            "units": run["cohort"]["units"],
            "patterns": labels.PATTERNS,
            "fdr": run["config"]["fdr"],
            "certain": labels.CERTAIN,
            "axes": labels.axis_labels(run)._asdict(),
            "no_value": labels.NO_VALUE,
            "pattern_colours": labels.PATTERN_COLOURS,
            "statuses": labels.STATUSES,
        }


class _Order(NamedTuple):
    pair_ids: list[int]
    required: list[int]  # whatever `report.max_plots` is
    found_genes: list[str]
