"""The demo run's inputs: a simulated cohort with something for every analysis to find, and a second one.

The programme's patients have marker genes, a mutation and a worse survival.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from catcore.data import demo
from catcore.data.demo.biology import Response, simulate_samples
from catcore.data.demo.cohort import Biology, Simulation, Size, simulate, write_cohort, write_samples
from catcore.data.demo.genome import simulate_genome

_BIOLOGY = Biology(programme=0.25, methylated_in_msi=6)
_SECOND_TUMOURS = 200
# Genes with no probe, by the name of their gene set: how many, in whom they differ, and by how much.
_MARKERS = {
    "PROGRAMME_UP": (20, "programme", 1.5),
    "PROGRAMME_DOWN": (15, "programme", -1.5),
    "BASAL_UP": (15, "basal", 1.5),
    "HOUSEKEEPING": (30, "basal", 0),
}
_RANDOM_SETS, _RANDOM_SET_GENES = 20, 15
# Each gene's chance of a mutation: in the programme's patients, and in the others.
_MUTATION_RATES = [(0.7, 0.05), (0.2, 0.2), (0.1, 0.1), (0.01, 0.01)]
_SEQUENCED_SHARE = 0.9
_MEAN_DAYS, _HAZARD_RATIO, _STUDY_DAYS = 3000, 2.5, 3650


def simulate_demo(folder: Path, seed: int) -> None:
    """Write all the files of `catcore.data.demo`."""
    rng, size = np.random.default_rng(seed), Size()
    genome = simulate_genome(size.genes, size.probes, rng)
    samples = simulate_samples(size.tumours, rng, _SECOND_TUMOURS)
    simulation, marker_sets = _with_markers(simulate(genome, samples, _BIOLOGY, rng, seed), rng)
    samples.phenotypes[["OS", "OS.time"]] = _survival(simulation.in_programme, rng)

    first, second = np.split(np.arange(len(samples.barcodes)), [-_SECOND_TUMOURS])
    write_cohort(folder, simulation, first, rng)
    write_samples({key: folder / name for key, name in demo.SECOND_COHORT.items()}, simulation, second, rng)
    mutations = _mutations(simulation, size.tumours, rng)
    mutations.to_csv(folder / demo.OPTIONAL_INPUTS["mutations"], sep="\t", index=False)
    sets = marker_sets | _other_sets(simulation, rng)
    lines = ("\t".join([name, "simulated", *genes]) + "\n" for name, genes in sets.items())
    (folder / demo.OPTIONAL_INPUTS["gene_sets"]).write_text("".join(lines), encoding="utf-8")


def _with_markers(
    simulation: Simulation, rng: np.random.Generator
) -> tuple[Simulation, dict[str, list[str]]]:
    basal = (simulation.samples.phenotypes["subtype"] == "basal").to_numpy()
    groups, nobody = {"programme": simulation.in_programme, "basal": basal}, np.zeros(len(basal), bool)
    responses, sets = list(simulation.responses), {}
    for name, (count, group, shift) in _MARKERS.items():
        sets[name] = [f"SIM{len(responses) + number + 1:03d}" for number in range(count)]
        for _ in range(count):
            level = rng.uniform(8, 12) + shift * rng.uniform(0.5, 1.2) * groups[group]
            responses.append(Response(rng.normal(level, 0.6), nobody))
    # They lie far from all probes, so they are in no pair.
    places = simulate_genome(len(responses) - len(simulation.responses), len(responses), rng).genes
    places[["start", "end"]] += 50_000_000
    added = places.assign(gene=rng.permutation([gene for genes in sets.values() for gene in genes]))
    genes = pd.concat([simulation.genome.genes, added.sort_values("gene")], ignore_index=True)
    return simulation._replace(genome=simulation.genome._replace(genes=genes), responses=responses), sets


def _other_sets(simulation: Simulation, rng: np.random.Generator) -> dict[str, list[str]]:
    genes = simulation.genome.genes["gene"]
    targets = genes[simulation.planted.index[simulation.planted["pattern"] == "programme"]]
    drawn = (sorted(rng.choice(genes, _RANDOM_SET_GENES, replace=False)) for _ in range(_RANDOM_SETS))
    return {"PROGRAMME_TARGETS": list(targets)} | {f"RANDOM_{i + 1}": own for i, own in enumerate(drawn)}


def _survival(in_programme: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Samples x (event, days)."""
    death = rng.exponential(_MEAN_DAYS / np.where(in_programme, _HAZARD_RATIO, 1))
    last_contact = rng.uniform(0, _STUDY_DAYS, len(death))
    return np.column_stack([death < last_contact, np.ceil(np.minimum(death, last_contact))]).astype(int)


def _mutations(simulation: Simulation, n_tumours: int, rng: np.random.Generator) -> pd.DataFrame:
    """A MAF. Each tumour that was sequenced has a silent variant too, which must not count."""
    sequenced = np.flatnonzero(rng.random(n_tumours) < _SEQUENCED_SHARE)
    genes, barcodes = simulation.genome.genes["gene"], simulation.samples.barcodes
    rows = [(rng.choice(genes[:10]), barcodes[tumour], "Silent") for tumour in sequenced]
    for gene, rates in zip(genes, _MUTATION_RATES, strict=False):
        mutated = rng.random(len(sequenced)) < np.where(simulation.in_programme[sequenced], *rates)
        rows += [(gene, barcode, "Missense_Mutation") for barcode in barcodes[sequenced[mutated]]]
    return pd.DataFrame(
        sorted(rows), columns=["Hugo_Symbol", "Tumor_Sample_Barcode", "Variant_Classification"]
    )
