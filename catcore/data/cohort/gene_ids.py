"""Finds genes by Ensembl id, Entrez id or symbol."""

from collections.abc import Iterable

from catcore.data.inputs.identifiers import GeneName, parse_gene


def loose_symbol(symbol: str) -> str:
    """In a header, R writes HLA-A as `HLA.A` and NA as `NA.`."""
    return symbol.upper().replace("-", ".").rstrip(".")


def _keys(text: str, name: GeneName) -> tuple[str, ...]:
    """From the surest to the least sure."""
    return name.ensembl, text, name.symbol, name.symbol.upper(), name.entrez, loose_symbol(name.symbol)


class GeneIndex:
    """Rows of genes, each given as its id's text and what is known of it."""

    def __init__(self, genes: Iterable[tuple[int, str, GeneName]]) -> None:
        self._rows: list[dict[str, list[int]]] = [{} for _ in _keys("", GeneName())]
        self._ensembl: dict[int, str] = {}
        for row, text, name in genes:
            self._ensembl[row] = name.ensembl
            # A gene's keys share one list until another gene has the same key, to save memory.
            alone = [row]
            for by_key, key in zip(self._rows, _keys(text, name), strict=True):
                if key and (rows := by_key.setdefault(key, alone))[-1] != row:
                    if len(rows) == 1:
                        rows = by_key[key] = rows.copy()
                    rows.append(row)

    def find(self, text: str, name: GeneName | None = None) -> list[int]:
        """The rows of the surest match. Genes with different Ensembl ids never match by symbol."""
        name = name or parse_gene(text)
        for by_key, key in zip(self._rows, _keys(text, name), strict=True):
            rows = by_key.get(key, ())
            if found := [row for row in rows if not name.ensembl or self._ensembl[row] in ("", name.ensembl)]:
                return found
        return []
