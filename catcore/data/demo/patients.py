"""The simulated patients, their samples and their phenotypes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_NORMALS_PER_TUMOUR = 0.08
_POOR_SAMPLES = 2


class Samples(NamedTuple):
    """Tumours come first, then the normal tissue of the first few patients."""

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


def simulate_samples(n_tumours: int, rng: np.random.Generator) -> Samples:
    patients = pd.DataFrame(
        {
            "subtype": rng.choice(["basal", "classical", "secretory"], n_tumours, p=[0.4, 0.35, 0.25]),
            "msi": rng.choice(["MSI-H", "MSS"], n_tumours, p=[0.33, 0.67]),
            "sex": rng.choice(["female", "male"], n_tumours),
            "age": rng.normal(64, 11, n_tumours).clip(25, 90).round().astype(int),
            "purity": rng.beta(7, 3, n_tumours).round(2),
            "batch": rng.choice(["B1", "B2", "B3", "B4"], n_tumours),
        }
    )
    owners = np.concatenate([np.arange(n_tumours), np.arange(int(n_tumours * _NORMALS_PER_TUMOUR))])
    barcodes = np.array(
        [
            f"TCGA-Z{'ZYXWVUTSRQ'[owner // 10_000]}-{owner % 10_000:04d}-{'01' if row < n_tumours else '11'}"
            for row, owner in enumerate(owners)
        ]
    )
    poor = np.isin(np.arange(len(owners)), rng.choice(n_tumours, _POOR_SAMPLES, replace=False))
    return Samples(barcodes, patients.iloc[owners].reset_index(drop=True), poor)
