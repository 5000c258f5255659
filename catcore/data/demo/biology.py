"""The simulated patients, and how a gene's expression follows the methylation of the CpG that drives it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_NORMALS_PER_TUMOUR = 0.08
_POOR_SAMPLES = 2
# `unexpressed` genes are there for the filters. The other names are values of the results' `pattern`.
PATTERN_SHARES = {
    "heterogeneous": 0.15,
    "linear": 0.25,
    "none": 0.27,
    "shifted": 0.08,
    "curved": 0.08,
    "spread": 0.06,
    "floor": 0.07,
    "unexpressed": 0.04,
}
_OUTLIER_RATE = 0.015
_POOR_OUTLIER_RATE = 0.4


class Samples(NamedTuple):
    """Tumours come first, then the normal tissue of the first few patients, and any second cohort."""

    barcodes: np.ndarray
    phenotypes: pd.DataFrame
    poor: np.ndarray  # of degraded quality: outliers in many genes

    def subgroup(self, source: str, rng: np.random.Generator) -> np.ndarray:
        """The samples in which a gene responds. Those tied to a phenotype follow it, but not perfectly."""
        n = len(self.barcodes)
        if source == "none":
            return rng.random(n) < rng.uniform(0.3, 0.5)
        follows = self.phenotypes[source].to_numpy() == {"msi": "MSI-H", "subtype": "basal"}[source]
        return follows ^ (rng.random(n) < 0.05)


def simulate_samples(n_tumours: int, rng: np.random.Generator, n_second: int = 0) -> Samples:
    n = n_tumours + n_second
    patients = pd.DataFrame(
        {
            "subtype": rng.choice(["basal", "classical", "secretory"], n, p=[0.4, 0.35, 0.25]),
            "msi": rng.choice(["MSI-H", "MSS"], n, p=[0.33, 0.67]),
            "sex": rng.choice(["female", "male"], n),
            "age": rng.normal(64, 11, n).clip(25, 90).round().astype(int),
            "purity": rng.beta(7, 3, n).round(2),
            "batch": rng.choice(["B1", "B2", "B3", "B4"], n),
        }
    )
    n_normals = int(n_tumours * _NORMALS_PER_TUMOUR)
    owners = np.concatenate([np.arange(n_tumours), np.arange(n_normals), np.arange(n_tumours, n)])
    types = np.repeat(["01", "11", "01"], [n_tumours, n_normals, n_second])
    barcodes = np.array(
        [
            f"TCGA-Z{'ZYXWVUTSRQ'[owner // 10_000]}-{owner % 10_000:04d}-{kind}"
            for owner, kind in zip(owners, types, strict=True)
        ]
    )
    poor = np.isin(np.arange(len(owners)), rng.choice(n_tumours, _POOR_SAMPLES, replace=False))
    return Samples(barcodes, patients.iloc[owners].reset_index(drop=True), poor)


class Response(NamedTuple):
    expression: np.ndarray  # log2(x + 1)
    outliers: np.ndarray
    slope: float = np.nan
    subgroup_slope: float = np.nan
    subgroup: np.ndarray | None = None
    subgroup_follows: str | None = None


def deal_patterns(n_genes: int, shares: dict[str, float], rng: np.random.Generator) -> np.ndarray:
    """In the given proportions as nearly as can be, so that a small cohort still shows each pattern."""
    edges = np.cumsum(list(shares.values())) / sum(shares.values())
    dealt = np.array(list(shares), dtype=object)[np.searchsorted(edges, (np.arange(n_genes) + 0.5) / n_genes)]
    return rng.permutation(dealt)


def follow_programme(
    plain: Response, beta: np.ndarray, members: np.ndarray, rng: np.random.Generator
) -> Response:
    """Tilts a plain line in the members, too little for one pair to show, and with no shift in level."""
    noise = np.std((plain.expression - plain.slope * beta)[~plain.outliers])
    tilt = -rng.uniform(3.5, 4.5) * noise
    expression = plain.expression + members * tilt * (beta - beta.mean())
    return Response(expression, plain.outliers, plain.slope, plain.slope + tilt, members, "programme")


def respond(pattern: str, beta: np.ndarray, samples: Samples, rng: np.random.Generator) -> Response:
    n = len(beta)
    level, sigma = rng.uniform(8, 12), rng.uniform(0.3, 0.55)
    noise = sigma * rng.standard_t(12, n)
    outliers = rng.random(n) < np.where(samples.poor, _POOR_OUTLIER_RATE, _OUTLIER_RATE)
    noise += outliers * rng.choice([-1, 1], n) * rng.uniform(5, 9, n) * sigma
    slope = -rng.uniform(1, 4) if rng.random() < 0.8 else rng.uniform(1, 2.5)

    match pattern:
        case "none":
            return Response(level + noise, outliers, 0.0)
        case "linear":
            return Response(level + slope * beta + noise, outliers, slope)
        case "silenced":
            slope = -rng.uniform(3, 5)
            return Response(level + slope * beta + noise, outliers, slope)
        case "curved":
            drop = rng.uniform(3, 5) / (1 + np.exp(-16 * (beta - np.median(beta))))
            return Response(level - drop + noise, outliers)
        case "spread":
            return Response(level + slope * beta + noise * np.exp(2.5 * (beta - 0.4)), outliers, slope)
        case "floor":
            slope = -rng.uniform(6, 9)
            return Response(slope * (beta - np.quantile(beta, 0.7)) + noise, outliers, slope)
        case "unexpressed":
            return Response(np.where(rng.random(n) < 0.03, np.abs(noise), 0), np.zeros(n, dtype=bool))

    follows = str(rng.choice(["msi", "subtype", "none"], p=[0.45, 0.35, 0.2]))
    subgroup = samples.subgroup(follows, rng)
    if pattern == "shifted":
        expression = level + slope * beta - subgroup * rng.uniform(5, 7) * sigma + noise
        return Response(expression, outliers, slope, slope, subgroup, follows)
    # Methylation silences the gene in the subgroup only. The lines meet at one end, or cross.
    slope, silencing = rng.uniform(-0.5, 1.5), -rng.uniform(3, 6)
    meeting = rng.choice([0, 0, np.median(beta)])
    expression = level + np.where(subgroup, silencing, slope) * (beta - meeting) + noise
    return Response(expression, outliers, slope, silencing, subgroup, follows)
