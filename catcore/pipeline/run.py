"""A run as the rules see it: where everything is, and which settings each stage depends on.

The name of each intermediate holds a digest of all the inputs, settings and code that lead to it. One that
was made from others therefore has another name and cannot be mistaken for current, even if Snakemake's own
records were lost.
"""

import copy
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from catcore.analyses import ANALYSES
from catcore.data import demo
from catcore.errors import CatcoreError
from catcore.pipeline import ownership, sources
from catcore.pipeline.config import assign, lookup, resolve
from catcore.pipeline.fingerprints import code_digest, digest
from catcore.pipeline.publishing import is_published

MATRICES = ("expression", "methylation")
_KERNEL_PARTS = ("estimator", "test")
_ANNOTATION = ("probes", "genes", "phenotypes", "copy_number", "mutations", "discovery")
_CHOICE_OF_PAIRS = ("pairs.mode", "pairs.list", "pairs.genes")
_MODEL = ("model.method", "model.k_max", "filters.min_samples")


class Stage(NamedTuple):
    settings: dict[str, Any]
    files: list[str]  # the input files that it reads
    path: str  # the intermediate that it makes

    @property
    def json(self) -> str:
        return json.dumps(self.settings, sort_keys=True)


class Run:
    def __init__(self, user_config: Mapping[str, Any], standalone: bool = True) -> None:
        """A run that is not `standalone` is a module of another workflow, which may yet make its inputs."""
        self.config = config = resolve(user_config)
        self.simulated = sources.is_demo(config)
        self.outdir = sources.workflow_path("outdir", config["outdir"])
        self.work, self.logs = self.result("work"), self.result("logs")
        self.downloads: dict[str, Stage] = {}
        self.files: dict[str, str] = {}
        self._located = copy.deepcopy(config)  # with the local path of each input
        own = self._locate_files()
        if standalone:
            sources.require_files(own)
        self._stamps = {key: sources.stamp(key, path) for key, path in own.items() if standalone}
        if os.path.exists(self.outdir) and not os.path.isdir(self.outdir):
            raise CatcoreError(f"outdir is {self.outdir}, which is a file. Choose a folder.")
        sources.refuse_overwriting(own, [*self.results, *map(str, ownership.intermediates(Path(self.work)))])
        self._define_stages()
        if not self.is_published():
            ownership.require_writable(Path(self.outdir))

    def result(self, *names: str) -> str:
        return str(Path(self.outdir, *names))

    def log(self, name: str) -> str:
        return self.result("logs", f"{name}.log")

    def intermediate(self, kind: str, digest: str) -> str:
        return self.result("work", ownership.intermediate_name(kind, digest, self.simulated))

    @property
    def results(self) -> list[str]:
        return [self.result(name) for name in ownership.RESULTS]

    def job_paths(self) -> dict[str, Path]:
        """For a step that is called without Snakemake, whose rules give each job the ones that it needs."""
        stages = {"cohort": self.prepare, "plan": self.plan, "learnt": self.learn, "results": self.merge}
        stages |= {"fitted": self.fit, "scanned": self.scan, "followed": self.follow_up}
        return {name: Path(stage.path) for name, stage in stages.items()}

    def is_published(self) -> bool:
        return is_published(Path(self.outdir), Path(self.report.path).name)

    def refuse_to_replace(self) -> None:
        ownership.refuse_to_replace(Path(self.outdir), self.simulated)

    def _locate_files(self) -> dict[str, str]:
        """Find the local path of every input. Returns those of the user's own files."""
        own = {}
        if self.simulated:
            inputs = (demo.INPUTS | demo.OPTIONAL_INPUTS).items()
            self.files = {key: self.result("demo", name) for key, name in inputs if not self.config[key]}
        for key, source in sources.configured_sources(self.config).items():
            if isinstance(source, str):
                self.files[key] = own[key] = sources.workflow_path(key, source)
                continue
            name, basename = digest(source), re.sub(r"[^A-Za-z0-9._-]", "_", source.name)[-80:].strip(".")
            self.files[key] = os.path.join(self.intermediate("download", name), basename or "file")
            self.downloads[name] = Stage({**source._asdict(), **self.config["download"]}, [], self.files[key])
        self._located["pairs"]["list"] = None  # unless the mode reads it
        if "phenotypes.0" in self.files:
            self._located["phenotypes"] = [None for key in self.files if key.startswith("phenotypes.")]
        for key, path in self.files.items():
            assign(self._located, key, path)
        return own

    def _define_stages(self) -> None:
        self.simulate = self._stage("demo", ["seed"])
        origin = [self.simulate] if self.simulated else []
        self.ingest = {kind: self._stage(kind, [kind, f"formats.{kind}"], origin) for kind in MATRICES}
        self.prepare = self._stage(
            "cohort",
            [*_ANNOTATION, *_CHOICE_OF_PAIRS, "samples", "filters", "values", "formats"],
            list(self.ingest.values()),
            downloads=[download.path for download in self.downloads.values()],
        )
        self.plan = self._stage(
            "plan",
            ["pairs", "discovery", "shards", "formats", "model.covariates"],
            [self.prepare],
            analyses=["replication"] if self.config["discovery"] else [],
        )
        self.compile = {part: self._stage(part, _MODEL, part=part) for part in _KERNEL_PARTS}
        self.learn = self._step("learn", "contexts", [self.plan])
        self.fit = self._step("fit", "shards", [self.plan])
        self.scan = self._step("scan", "scanned", [self.learn])
        # run.json holds the whole configuration, so any change redoes the merges and what follows.
        record = {"config": self.config, "simulated": self.simulated}
        self.merge_fits = self._step("merge_fits", "fits", [self.fit], **record)
        self.merge = self._step("merge", "merged", [self.merge_fits, self.scan])
        self.follow_up = self._step("follow_up", "followed", [self.merge])
        self.tabulate = self._step("tabulate", "tables", [self.follow_up])
        self.report = self._stage("published", ["report"], [self.tabulate], simulated=self.simulated)

    def _step(self, step: str, makes: str, after: Sequence[Stage], **extra: Any) -> Stage:
        """The stage in which the analyses take a step, with the settings that they declare for it."""
        taking = [analysis for analysis in ANALYSES if step in analysis.steps]
        keys = sorted({key for analysis in taking for key in analysis.steps[step]})
        names = None if step == "merge_fits" else [analysis.name for analysis in taking]
        return self._stage(makes, keys, after, analyses=names, **extra)

    def _stage(
        self,
        makes: str,
        keys: Sequence[str],
        after: Sequence[Stage] = (),
        analyses: Sequence[str] | None = (),
        **extra: Any,
    ) -> Stage:
        """A stage is handed only `keys`, so it cannot depend on a setting that would not rerun it.

        It is redone when the code of its `analyses` changes. With None, a change in any code redoes it.
        """
        file_keys = [file for file in self.files if any(f"{file}.".startswith(f"{key}.") for key in keys)]
        settings: dict[str, Any] = {"files": file_keys, **extra}
        for key in keys:
            assign(settings, key, copy.deepcopy(lookup(self._located, key)))
        lineage = digest(
            settings,
            code_digest(analyses),
            [self._stamps.get(key) for key in file_keys],
            [Path(earlier.path).name for earlier in after],
        )
        files = [sources.watched_file(key, self.files[key]) for key in file_keys]
        return Stage(settings, files, self.intermediate(makes, lineage))
