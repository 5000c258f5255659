"""What Snakemake's own process needs of a plan. It may have no numpy, when the jobs run under conda."""

import json
from pathlib import Path

OUTLINE = "plan.json"


def shard_path(folder: Path, shard: int) -> Path:
    return folder / f"{shard}.zip"


class Outline:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        outline = json.loads((folder / OUTLINE).read_text())
        self.id: str = outline["id"]
        self.bounds: list[int] = outline["bounds"]
        self.n_usable: int = outline["usable_pairs"]
        self.n_samples: int = outline["samples"]
        self.statuses: list[str] = outline["statuses"]
        self.n_pairs = self.bounds[-1]
        self.n_shards = len(self.bounds) - 1
