"""How many of the 450K array's links to renamed genes are found by position, and how many rightly.

CATCORE_REFERENCE_DATA=... python -m benchmarks.inputs.renamed_genes

Against GENCODE v36, a former name's true gene is known where the hg19 annotation still has that name and an
Ensembl id that v36 has too. The hidden names are known ones, replaced by nonsense; one in five of their
genes is removed from the annotation as well, as a withdrawn gene would be.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks.cohorts import reference_data
from benchmarks.command import parse
from catcore.data.cohort.links import link_genes
from catcore.data.inputs.genes import read_genes
from catcore.data.inputs.probes import read_probes
from catcore.data.inputs.source import Source

HIDDEN_SHARE, WITHDRAWN_SHARE = 0.1, 0.2


def linked(probes: pd.DataFrame, genes: pd.DataFrame) -> tuple[pd.DataFrame, Source]:
    """Each probe's name and linked gene, for a cohort that has every probe and every gene."""
    source = Source(Path("probes"), "probes")
    table = pa.Table.from_pandas(probes.assign(cpg_row=np.arange(len(probes))), preserve_index=False)
    annotation = pa.Table.from_pandas(genes, preserve_index=False)
    cohort_genes = annotation.append_column("gene", annotation["symbol"])
    links = link_genes(source, table, cohort_genes, table, annotation)[0].to_pandas()
    found = genes.iloc[links["gene_row"]][["symbol", "ensembl"]]
    rows = links["cpg_row"].to_numpy()
    # A symbol with several records must not count twice.
    return found.assign(name=probes["genes"].to_numpy()[rows], row=rows).drop_duplicates(
        ["row", "symbol"]
    ), source


def real_names(probes: pd.DataFrame, current: pd.DataFrame, older: pd.DataFrame) -> None:
    links, source = linked(probes, current)
    for entry in source.log.entries:
        print(f"  {entry['count']:,} {entry['reason']}: {', '.join(entry['examples'])}")
    moved = links[~links["name"].str.upper().isin(current["symbol"].str.upper())]
    truth = older[older["ensembl"].isin(current["ensembl"])].groupby("symbol")["ensembl"].agg(set)
    judged = moved[moved["name"].isin(truth.index)]
    right = np.array(
        [gene in truth[name] for name, gene in zip(judged["name"], judged["ensembl"], strict=True)]
    )
    print(f"  of {len(probes):,} links; {right.mean():.1%} right of the {len(judged):,} that can be judged")
    for name in ("MLL", "MLL2", "WHSC1", "SEPT9", "PARK2"):
        print(f"  {name}: {moved.loc[moved['name'] == name, 'symbol'].value_counts().to_dict()}")


def hidden_names(probes: pd.DataFrame, genes: pd.DataFrame) -> None:
    rng = np.random.default_rng(0)
    known = np.array(sorted(set(probes["genes"]) & set(genes["symbol"])))
    hidden = rng.choice(known, int(HIDDEN_SHARE * len(known)), replace=False)
    withdrawn = hidden[: int(WITHDRAWN_SHARE * len(hidden))]
    is_hidden, is_withdrawn = probes["genes"].isin(hidden), probes["genes"].isin(withdrawn)
    renamed = probes.assign(genes=probes["genes"].where(~is_hidden, "was-" + probes["genes"]))
    links, _ = linked(renamed, genes[~genes["symbol"].isin(withdrawn)])
    moved = links[links["name"].str.startswith("was-")]
    right = moved["name"] == "was-" + moved["symbol"]
    print(
        f"  {right.sum() / (is_hidden & ~is_withdrawn).sum():.1%} of the hidden names' links are found, and "
        f"{right.mean():.1%} of the {len(moved):,} moved are right"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chrom", help="only the probes of this chromosome")
    chrom, folder = parse(parser, chrom="chr11").chrom, reference_data("annotation")
    probes = read_probes(Source(folder / "hm450_hg19_probes.tsv.gz", "probes")).table.to_pandas()
    if chrom:
        probes = probes[probes["chrom"] == chrom]
    probes = probes.assign(genes=probes["genes"].str.split(";")).explode("genes").query("genes != ''")
    older, current = (
        read_genes(Source(folder / name, "genes")).table.to_pandas()
        for name in ("genes_hg19.tsv.gz", "gencode.v36.annotation.gtf.gene.probemap.gz")
    )
    print("hg19 probes against GENCODE v36 (hg38)")
    real_names(probes, current, older)
    hidden_names(probes, current)
    print("hg19 probes against hg19 genes")
    hidden_names(probes, older)


if __name__ == "__main__":
    main()
