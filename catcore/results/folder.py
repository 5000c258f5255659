"""Checked, piecewise access to the files of a results folder. Nothing here loads a whole run."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from catcore.base.atomic import atomic_path
from catcore.base.threads import threaded_map
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.columns import Rows, declared_schema, in_equal_groups, to_arrow, with_declared_columns
from catcore.results.hdf5 import DeferringFile, find_names, read_rows

HIT = "heterogeneous"
FITTED = "ok"
IS_HIT, IS_FITTED = pc.field("pattern") == HIT, pc.field("status") == FITTED
# Best first. Only hits have the first two, and only since the third revision; what is missing sorts last.
HIT_ORDER = (
    *(("local", "descending"), ("hit_score", "descending"), ("hit_p", "ascending"), ("het_p", "ascending")),
    *(("het_statistic", "descending"), ("pair_id", "ascending")),
)

_GROUP_ROWS = 32_768
_MAX_LISTED_IDS = 5_000  # in a filter, whose list Arrow hashes again for each row group


class ResultsFolder:
    """The files of one run. Each is checked for its format version as it is opened."""

    def __init__(self, path: Path, outputs: Sequence[files.Output]) -> None:
        """`outputs` are the files and columns of all analyses: `catcore.analyses.OUTPUTS`."""
        self.path, self.outputs = path, outputs

    @cached_property
    def run(self) -> dict[str, Any]:
        with self._reading(files.RUN) as path:
            run = json.loads(path.read_text(encoding="utf-8"))
        files.check_version(path, run.get("format_version") if isinstance(run, dict) else None)
        return run

    @contextmanager
    def hdf5(self, name: str) -> Iterator[h5py.File]:
        # Finished results never change, and many shared file systems cannot lock.
        with self._reading(name) as path:
            file = h5py.File(path, "r", locking=False)
        with file:
            files.check_version(path, file.attrs.get(files.VERSION_KEY))
            yield file

    def has(self, name: str) -> bool:
        return (self.path / name).is_file()

    def schema(self, name: str) -> pa.Schema:
        """The declared columns of a table."""
        return declared_schema(self.outputs, name)

    def row_groups(
        self, name: str, columns: Sequence[str] | None = None, where: pc.Expression | None = None
    ) -> Iterator[pa.Table]:
        """Scan a table in pieces, none of them empty. Row groups that cannot meet `where` are not read."""
        return (rows for rows in self._scan(name, columns, where) if len(rows))

    def select(
        self, name: str, columns: Sequence[str] | None = None, where: pc.Expression | None = None
    ) -> pa.Table:
        """The rows that meet `where`, such as `pc.field("q") <= 0.05`, in the file's order."""
        return pa.concat_tables(self._scan(name, columns, where))

    def top(
        self,
        name: str,
        order: Sequence[tuple[str, str]],
        limit: int | None,
        columns: Sequence[str] | None = None,
        where: pc.Expression | None = None,
    ) -> pa.Table:
        """The first `limit` rows in an order such as `[("p", "ascending")]`, with keys among `columns`."""
        kept: list[pa.Table] = []
        for rows in self._scan(name, columns, where):
            kept.append(rows)
            if limit is not None and sum(map(len, kept)) > 2 * limit:
                kept = [pa.concat_tables(kept).sort_by(list(order))[:limit]]
        return pa.concat_tables(kept).sort_by(list(order))[:limit]

    def table(self, name: str) -> pd.DataFrame:
        return self.select(name).to_pandas()

    def programmes(self) -> pd.DataFrame:
        """Samples x programmes: their scores."""
        return self.table(files.PROGRAMMES).drop(columns="sample")

    def phenotypes(self) -> pd.DataFrame:
        """By the names that the contexts have. One that is called `sample` is stored under another."""
        table, record = self.table(files.PHENOTYPES).drop(columns="sample"), self.run.get("phenotypes", {})
        if "sample" in (given := {*record.get("tested", ()), *record.get("passed_over", ())}):
            table["sample"] = table[next(name for name in table if name not in given)]
        return table

    @cached_property
    def context_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The programmes and the phenotypes, read once for all plots. Both are samples x contexts."""
        return self.programmes(), self.phenotypes()

    def rows_of(
        self, name: str, pair_ids: np.ndarray | range, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The rows of a table that belong to the given pairs, in the file's order."""
        if isinstance(pair_ids, range) or len(pair_ids) <= _MAX_LISTED_IDS:
            return self.select(name, columns, of_pairs(pair_ids)).to_pandas()
        read = None if columns is None else list(dict.fromkeys([*columns, "pair_id"]))
        wanted = np.sort(pair_ids)

        def own(rows: pa.Table) -> pa.Table:
            ids = rows["pair_id"].to_numpy()
            return rows.filter(wanted[np.searchsorted(wanted, ids)] == ids)

        table = pa.concat_tables(map(own, self._scan(name, read, of_pairs(range(wanted[0], wanted[-1] + 1)))))
        return table.select(list(columns or table.column_names)).to_pandas()

    def ranked_ids(self, hits_only: bool = True, limit: int | None = None) -> np.ndarray:
        """The `pair_id` of the hits, or of all tested pairs, best first."""
        wanted = IS_HIT if hits_only else pc.is_finite(pc.field("het_p"))
        return self.top(files.PAIRS, HIT_ORDER, limit, list(dict(HIT_ORDER)), wanted)["pair_id"].to_numpy()

    def pairs(self, pair_ids: np.ndarray, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Rows of pairs.parquet, in the order asked for."""
        pairs = self.rows_of(files.PAIRS, pair_ids, columns)
        return pairs.iloc[np.searchsorted(pairs["pair_id"], pair_ids)].reset_index(drop=True)

    @cached_property
    def sample_names(self) -> list[str]:
        with self.hdf5(files.MEMBERSHIPS) as file:
            return list(file["samples"].asstr()[:])

    def values(self, pairs: pd.DataFrame) -> dict[str, np.ndarray]:
        """The methylation and the expression of some fitted pairs, as pairs x samples arrays."""
        arrays = {}
        with self.hdf5(files.DATA) as file:
            for name, column in (("methylation", "cpg"), ("expression", "gene")):
                rows = find_names(file[f"{column}s"], pairs[column])
                if (rows < 0).any():
                    raise CatcoreError(
                        f"{self.path / files.DATA} lacks values that {files.PAIRS} refers to, so the two "
                        "come from different runs. Run the screen again."
                    )
                arrays[name] = read_rows(file[name], rows)
        return arrays

    def per_sample(self, pairs: pd.DataFrame, in_full: Any = slice(None)) -> dict[str, np.ndarray]:
        """Those, and each sample's place in the pairs' fits, which is compressed and slower to read.

        Only the rows `in_full` get their `outlier` and `posterior`. The others have zeros.
        """
        arrays, ids = self.values(pairs), pairs["pair_id"].to_numpy()
        with self.hdf5(files.MEMBERSHIPS) as file:
            for name in ("membership", "outlier", "posterior", "adjusted_expression"):
                if name in file:
                    rows = in_full if name in ("outlier", "posterior") else slice(None)
                    arrays[name] = np.zeros((len(ids), file[name].shape[1]), file[name].dtype)
                    arrays[name][rows] = read_rows(file[name], ids[rows])
        return arrays

    def write(self, name: str, pieces: Iterable[Rows]) -> None:
        """Write a table from its pieces, in order. Declared columns that they lack are left empty."""
        declared = self.schema(name)
        tables = (with_declared_columns(to_arrow(rows, declared), declared) for rows in pieces)
        groups = in_equal_groups(tables, _GROUP_ROWS)
        first = next(groups, declared.empty_table())
        schema = first.schema.with_metadata(files.PARQUET_METADATA)
        text = [field.name for field in schema if pa.types.is_string(field.type)]
        with (
            atomic_path(self.path / name) as path,
            pq.ParquetWriter(path, schema, use_dictionary=text) as file,
        ):
            list(threaded_map(file.write_table, chain([first], groups), max_threads=1))

    def add_columns(self, name: str, columns_of: Callable[[pa.Table], Rows]) -> None:
        """Rewrite a table with the declared columns that `columns_of` gives for each piece of it."""

        def completed(rows: pa.Table) -> pa.Table:
            added = to_arrow(columns_of(rows)) if len(rows) else pa.table({})
            for column in added.column_names:
                rows = rows.set_column(rows.column_names.index(column), column, added[column])
            return rows

        self.write(name, map(completed, self._scan(name, None, None)))

    def fill_columns(self, name: str, found: Rows, keys: Sequence[str] = ("pair_id",)) -> None:
        """Like `add_columns` for values that only some rows have: a left join on `keys`."""
        values = to_arrow(found, self.schema(name))
        if not len(values):
            return
        index = pd.MultiIndex.from_frame(values.select(keys).to_pandas())

        def columns_of(rows: pa.Table) -> pa.Table:
            places = index.get_indexer(pd.MultiIndex.from_frame(rows.select(keys).to_pandas()))
            return values.drop_columns(list(keys)).take(pa.array(places, mask=places < 0))

        self.add_columns(name, columns_of)

    @contextmanager
    def create_hdf5(self, name: str) -> Iterator[h5py.File]:
        # Through a Python file, a full disk is an OSError that names the cause, and no file lock is needed.
        with (
            atomic_path(self.path / name) as path,
            DeferringFile(path) as stream,
            h5py.File(stream, "w") as file,
        ):
            file.attrs[files.VERSION_KEY] = files.FORMAT_VERSION
            yield file

    def save_run(self) -> None:
        with atomic_path(self.path / files.RUN) as path:
            path.write_text(json.dumps(self.run, indent=2) + "\n", encoding="utf-8")

    def predates(self, name: str) -> bool:
        """Whether the folder was written before catcore had this file.

        A later folder that lacks it was copied in part, and must not read as having no findings.
        """
        first = min((output.revision for output in self.outputs if output.file == name), default=1)
        return not self.has(name) and files.revision_of(self.run) < first

    def _scan(
        self, name: str, columns: Sequence[str] | None, where: pc.Expression | None
    ) -> Iterator[pa.Table]:
        """First a table with no rows, so that even an empty result has its columns."""
        declared, columns = self.schema(name), None if columns is None else list(columns)
        if self.predates(name):
            yield declared.empty_table().select(declared.names if columns is None else columns)
            return
        with self._reading(name) as path:
            source = pa.OSFile(str(path))
            file = ds.ParquetFileFormat().make_fragment(source)
            stored = file.physical_schema
        with source:
            files.check_version(path, (stored.metadata or {}).get(files.VERSION_KEY.encode()))
            empty = with_declared_columns(stored.remove_metadata().empty_table(), declared)
            yield empty if columns is None else empty.select(columns)

            def read(group: ds.ParquetFileFragment) -> pa.Table:
                with _refusing_damage(path):
                    return group.to_table(
                        schema=empty.schema, columns=columns, filter=where, use_threads=False
                    )

            with closing(threaded_map(read, file.split_by_row_group(where, schema=empty.schema))) as pieces:
                yield from pieces

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        path = self.path / name
        if not path.is_file():
            raise CatcoreError(f"{path} is missing. Let the run finish, or copy the whole results folder.")
        with _refusing_damage(path):
            yield path


class PublishedFolder(ResultsFolder):
    """A folder into which another run may publish while it is open. The two runs' files must not mix."""

    def __init__(self, path: Path, outputs: Sequence[files.Output]) -> None:
        super().__init__(path, outputs)
        with super()._reading(files.RUN) as record:
            self._record = record.read_bytes()

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        with super()._reading(name) as path:
            yield path
            replaced = (self.path / files.RUN).read_bytes() != self._record
        if replaced:
            raise CatcoreError(
                f"A newer run has replaced the results in {self.path} since they were opened. "
                "Open them again with catcore.open_results, or give each run its own outdir."
            )


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise CatcoreError(f"{path} cannot be read ({error}). Copy it again or rerun the screen.") from None


def of_pairs(pair_ids: np.ndarray | range) -> pc.Expression:
    """A `where` for the rows of these pairs. Its bounds let the scan pass over most row groups."""
    pair_id = pc.field("pair_id")
    if isinstance(pair_ids, range):
        return (pair_id >= pair_ids.start) & (pair_id < pair_ids.stop)
    wanted = np.sort(pair_ids, axis=None).astype(np.int64)
    return of_pairs(range(wanted[0], wanted[-1] + 1) if len(wanted) else range(0)) & pair_id.isin(wanted)
