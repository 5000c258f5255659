"""Simulates a cohort and writes it as a researcher would download it, with the truth beside it."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from catcore.data import demo
from catcore.data.demo.biology import (
    PATTERN_SHARES,
    Response,
    Samples,
    deal_patterns,
    follow_programme,
    respond,
    simulate_samples,
)
from catcore.data.demo.genome import Genome, simulate_genome

_VALUES_AT_ONCE = 1 << 20
_NEIGHBOUR_CORRELATION = 0.93
_MSI_SHIFT = 1.3  # SDs of a gene's state
_MISSING_RATE = 0.004
_MIN_PROGRAMME_GENES, _PROGRAMME_PATIENTS = 100, 0.3
_REPEATABLE_GZIP = {"method": "gzip", "mtime": 0, "compresslevel": 1}


class Size(NamedTuple):
    genes: int = 120
    probes: int = 1400
    tumours: int = 300


class Biology(NamedTuple):
    """What is planted: the share of genes with each pattern, and of a gene's probes that track its driver."""

    patterns: dict[str, float] = PATTERN_SHARES
    neighbours: float = 0.15
    programme: float = 0  # the share of genes whose slope differs in patients whom no phenotype marks
    methylated_in_msi: int = 0  # genes with a plain line, whose methylation is higher in the MSI-H tumours


WITH_PROGRAMME = Biology(programme=0.25)


class Simulation(NamedTuple):
    """All but the methylation of the unrelated probes, which is drawn as it is written."""

    genome: Genome
    probes: pd.DataFrame  # with gene_row and role
    samples: Samples
    responses: list[Response]  # one a gene
    planted: pd.DataFrame  # one row a gene
    states: np.ndarray  # genes x samples: a driver reads its gene's exactly, and its neighbours with noise
    centres: np.ndarray  # (genes,)
    in_programme: np.ndarray  # (samples,)


def simulate_cohort(
    folder: Path,
    size: Size = Size(),  # noqa: B008
    seed: int = 0,
    genome: Genome | None = None,
    biology: Biology = WITH_PROGRAMME,
) -> None:
    """Write the inputs and the truth. With a `genome`, only the tumours of `size` count."""
    rng = np.random.default_rng(seed)
    genome = genome or simulate_genome(size.genes, size.probes, rng)
    simulation = simulate(genome, simulate_samples(size.tumours, rng), biology, rng, seed)
    write_cohort(folder, simulation, np.arange(len(simulation.samples.barcodes)), rng)


def simulate(
    genome: Genome, samples: Samples, biology: Biology, rng: np.random.Generator, seed: int
) -> Simulation:
    patterns = deal_patterns(len(genome.genes), biology.patterns, rng)
    probes = _assign_roles(genome, biology.neighbours, rng)
    states = rng.standard_normal((len(patterns), len(samples.barcodes)), dtype=np.float32)
    centres = rng.uniform(-0.9, 0.3, len(patterns)).astype(np.float32)
    in_msi = (patterns == "linear") & (np.cumsum(patterns == "linear") <= biology.methylated_in_msi)
    states[in_msi] += _MSI_SHIFT * (samples.phenotypes["msi"] == "MSI-H").to_numpy()
    responses = [
        respond(pattern, _beta(centre + 1.3 * state), samples, rng)
        for pattern, centre, state in zip(
            np.where(in_msi, "silenced", patterns), centres, states, strict=True
        )
    ]

    # A stream of its own leaves all else as it is without a programme.
    own = np.random.default_rng([seed, 1])
    members = own.random(len(samples.barcodes)) < _PROGRAMME_PATIENTS
    if len(patterns) >= _MIN_PROGRAMME_GENES:
        plain = own.permutation(np.flatnonzero(((patterns == "linear") | (patterns == "none")) & ~in_msi))
        for row in plain[: round(biology.programme * len(patterns))]:
            beta = _beta(centres[row] + 1.3 * states[row])
            responses[row], patterns[row] = follow_programme(responses[row], beta, members, own), "programme"

    planted = pd.DataFrame(
        [(response.slope, response.subgroup_slope, response.subgroup_follows) for response in responses],
        columns=["slope", "subgroup_slope", "subgroup_follows"],
    ).assign(pattern=patterns, methylated_in=np.where(in_msi, "MSI-H", ""))
    return Simulation(genome, probes, samples, responses, planted, states, centres, members)


def write_cohort(folder: Path, simulation: Simulation, columns: np.ndarray, rng: np.random.Generator) -> None:
    """The inputs and the truth of the samples at `columns`."""
    folder.mkdir(parents=True, exist_ok=True)
    write_samples({key: folder / name for key, name in demo.INPUTS.items()}, simulation, columns, rng)
    for key, table in simulation.genome._asdict().items():
        table.to_csv(folder / demo.INPUTS[key], sep="\t", index=False)
    _write_truth(folder, simulation, columns)


def write_samples(
    paths: dict[str, Path], simulation: Simulation, columns: np.ndarray, rng: np.random.Generator
) -> None:
    """Expression, methylation and phenotypes."""
    barcodes = simulation.samples.barcodes
    named = zip(simulation.genome.genes["gene"], simulation.responses, strict=True)
    expression = (([gene], response.expression[None, columns]) for gene, response in named)
    write_matrix(paths["expression"], ["gene", *barcodes[columns]], expression, 3, 20)
    # As in TCGA, the methylation file has its own column order and whole aliquot barcodes.
    order = columns[rng.permutation(len(columns))]
    header = ["probe", *(f"{barcode}A-11D-A000-05" for barcode in barcodes[order])]
    methylation = _methylation(simulation.probes, simulation.states[:, order], simulation.centres, rng)
    write_matrix(paths["methylation"], header, methylation, 4, 1)
    patients = simulation.samples.phenotypes.iloc[columns].copy()
    patients.insert(0, "patient", [barcode[:12] for barcode in barcodes[columns]])
    patients.drop_duplicates("patient").to_csv(paths["phenotypes"], sep="\t", index=False)


def _beta(logits: np.ndarray) -> np.ndarray:
    return 0.015 + 0.97 / (1 + np.exp(-logits))


def _assign_roles(genome: Genome, neighbours: float, rng: np.random.Generator) -> pd.DataFrame:
    """The probes with their `gene_row` and `role`. A gene's driver is its probe nearest to the TSS."""
    genes, probes = genome.genes, genome.probes.copy()
    probes["gene_row"] = rows = pd.Index(genes["gene"]).get_indexer(probes["gene"])
    tss = np.where(genes["strand"] == "-", genes["end"], genes["start"])
    drivers = (probes["pos"] - tss[rows]).abs()[rows >= 0].groupby(rows[rows >= 0]).idxmin()
    probes["role"] = np.where((rows >= 0) & (rng.random(len(rows)) < neighbours), "neighbour", "unrelated")
    probes.loc[drivers, "role"] = "driver"
    return probes


def _methylation(
    probes: pd.DataFrame, states: np.ndarray, centres: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[Sequence[str], np.ndarray]]:
    n_samples = states.shape[1]
    step = max(1, _VALUES_AT_ONCE // n_samples)
    for start in range(0, len(probes), step):
        block = probes.iloc[start : start + step]
        n, rows, role = len(block), block["gene_row"].to_numpy(), block["role"].to_numpy()
        noise = rng.standard_normal((n, n_samples), dtype=np.float32)
        # Most CpGs are nearly always unmethylated or methylated, and the unmethylated ones vary least.
        kind = rng.choice(3, n, p=[0.33, 0.32, 0.35])
        centre = np.array([-3.1, 0, 1.9])[kind] + rng.normal(0, 0.4, n)
        spread = np.array([0.5, 1.0, 0.7])[kind] * rng.lognormal(0, 0.35, n)
        logits = centre[:, None].astype(np.float32) + spread[:, None].astype(np.float32) * noise

        tied = role != "unrelated"
        rho = np.where(role[tied] == "driver", 1, _NEIGHBOUR_CORRELATION)[:, None]
        state = rho * states[rows[tied]] + np.sqrt(1 - rho**2) * noise[tied]
        logits[tied] = centres[rows[tied], None] + 1.3 * state

        values = _beta(logits)
        values[rng.random(values.shape, dtype=np.float32) < _MISSING_RATE] = np.nan
        values[~tied & (rng.random(n) < 0.04)] = np.nan  # probes that the array's own pipeline masked
        yield block["probe"].tolist(), values


def _write_truth(folder: Path, simulation: Simulation, samples: np.ndarray) -> None:
    probes, responses = simulation.probes, simulation.responses
    pairs = probes[probes["gene_row"] >= 0].join(simulation.planted, on="gene_row")
    pairs = pairs.rename(columns={"probe": "cpg"})
    unrelated = (pairs["role"] == "unrelated") & (pairs["pattern"] != "unexpressed")
    pairs.loc[unrelated & (pairs["pattern"] != "shifted"), "pattern"] = "none"
    pairs.loc[pairs["role"] != "driver", ["slope", "subgroup_slope"]] = np.nan
    pairs.loc[unrelated, "methylated_in"] = ""
    columns = [
        "gene",
        "cpg",
        "role",
        "pattern",
        "slope",
        "subgroup_slope",
        "subgroup_follows",
        "methylated_in",
    ]
    pairs.sort_values(["gene_row", "cpg"])[columns].round(3).to_csv(
        folder / demo.TRUE_PAIRS, sep="\t", index=False
    )

    for name, masks in (
        (demo.TRUE_SUBGROUPS, [response.subgroup for response in responses]),
        (demo.TRUE_OUTLIERS, [response.outliers for response in responses]),
    ):
        rows = [
            (gene, sample)
            for gene, mask in zip(simulation.genome.genes["gene"], masks, strict=True)
            if mask is not None
            for sample in simulation.samples.barcodes[samples[mask[samples]]]
        ]
        table = pd.DataFrame(rows, columns=["gene", "sample"])
        table.to_csv(folder / name, sep="\t", index=False, compression=_REPEATABLE_GZIP)


def write_matrix(
    path: Path,
    header: Sequence[str],
    blocks: Iterable[tuple[Sequence[str], np.ndarray]],
    decimals: int,
    highest: float,
) -> None:
    """Gzipped TSV, fast enough for a genome. `blocks` gives row names and values, clipped to 0..`highest`."""
    scale = 10**decimals
    # Each possible cell is formatted once; the last stands for a missing value.
    cells = np.array(
        [f"\t{step / scale:.{decimals}f}" for step in range(int(highest * scale) + 1)] + ["\tNA"], "S"
    )
    with gzip.GzipFile(path, "wb", compresslevel=1, mtime=0) as file:
        file.write(("\t".join(header) + "\n").encode())
        for names, values in blocks:
            steps = np.where(np.isnan(values), -1, np.rint(values.clip(0, highest) * scale)).astype(np.intp)
            lines = (
                name.encode() + row.tobytes() + b"\n" for name, row in zip(names, cells[steps], strict=True)
            )
            file.write(b"".join(lines).replace(b"\0", b""))
