"""The spellings of sample barcodes, probe ids and gene ids."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples
from catcore.data.inputs.source import Source

# EPIC v2 appends the strand, the design and a replicate number: cg00000029_TC21.
_PROBE_NAME = r"(?:cg\d{5,}|rs\d+|ch\.\w+?\.\d+[fr]?|nv-[\w-]+?)"
_REPLICATE = r"_[tb][co][12]\d+"
PROBE = re.compile(rf"{_PROBE_NAME}(?:{_REPLICATE})?", re.IGNORECASE)

_ENSEMBL = r"(ENS[A-Z]*GR?\d{6,})(?:\.\d+)?(?:_\d+)?(?:_PAR_Y)?"
ENSEMBL = re.compile(_ENSEMBL, re.IGNORECASE)
# An assembler numbers its loci anew in each run, so its ids say nothing beside a gene's name.
_LOCUS = r"(?:M?STRG\.\d+|XLOC_\d+)"
_SYMBOL = r"[^\s|]*[A-Z][^\s|]*"
# How tools join a gene's names. Each named group is a symbol, an Ensembl id or an Entrez id.
# R turns the joining marks into dots when it makes column names.
_GENE_FORMS = (
    rf"(?P<a>\S+) ?\((?P<b>\d+|{_ENSEMBL})\)",  # TP53 (7157)
    rf"(?P<a>\S+)\.\.(?P<b>\d+|{_ENSEMBL})\.",  # TP53..7157.
    rf"(?P<a>{_ENSEMBL}) ?\((?P<b>\S+)\)",  # ENSG00000141510 (TP53)
    rf"{_LOCUS}[|_.](?P<a>.*[A-Z].*)",  # MSTRG.19|MLH1
    rf"(?P<a>.*\w.*)[|_.]{_LOCUS}",  # MLH1|MSTRG.19
    rf"(?P<a>{_ENSEMBL})[|_:. ]+(?P<b>{_SYMBOL})(?:\|[A-Z]\S*|\|(?P<c>\d+))?",  # ENSG00000141510.18_TP53
    rf"(?P<a>{_SYMBOL}?)[|_:. ]+(?P<b>{_ENSEMBL})",  # TP53_ENSG00000141510
    r"gene[-:][^|]+\|(?P<a>.+)",  # gene-MLH1|MLH1, from a GFF3 file
)
_JOINED_GENES = [re.compile(form, re.IGNORECASE) for form in _GENE_FORMS]
# Text that can only be a gene's id.
GENE_ID = re.compile(re.sub(r"\?P<\w>", "?:", "|".join([_ENSEMBL, _LOCUS, *_GENE_FORMS])), re.IGNORECASE)

# The patients of the projects whose barcodes go on with a sample type, a vial and an aliquot.
_BARCODED_PATIENTS = (
    r"TCGA[-._][A-Z0-9]{2}[-._][A-Z0-9]{4}",
    r"TARGET[-._]\d\d[-._][A-Z0-9]{6,7}",
    r"(?:BLGSP|HTMCP)[-._]\d\d[-._]\d\d[-._]\d{5}",
)
_BARCODE = rf"({'|'.join(_BARCODED_PATIENTS)})(?:[-._](\d\d)([A-Z]?)((?:[-._][A-Z0-9]+)*))?"
BARCODE = re.compile(_BARCODE, re.IGNORECASE)
_CPTAC = r"C3[LN][-._]\d{5}|X?\d\d(?:BR|CO|OV)\d{3}"
# Other ids that show their patient, and what they say of the tissue. CPTAC's numbered suffixes say nothing.
_PATIENT_SAMPLES = [
    (re.compile(form, re.IGNORECASE), tissue)
    for form, tissue in (
        (rf"({_CPTAC})[-._]?(?:N|A|NAT)", "normal"),
        (rf"({_CPTAC})[-._]?T", "tumor"),
        (rf"({_CPTAC})(?:[-._]\d\d)?", ""),
        (r"(.+?)[-._ ](?:adjacent[-._ ]?)?normal", "normal"),
        (r"(.+?)[-._ ]tumou?r", "tumor"),
        (r"(.*\d)[-._ ]?[TN]", ""),
    )
]
PUBLIC_SAMPLE = re.compile(
    rf"{_BARCODE}|(?:{_CPTAC})(?:[-._]\w+)?|GSM\d+|GTEX[-.].+|ACH[-.]\d{{6}}|\d{{9,}}_R\d\dC\d\d",
    re.IGNORECASE,
)

_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|sep|sept|o[ck]t|nov|de[cz])\.?"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}(?:[-./ ]\d{{2,4}})?|{_MONTH}[-/ ]\d{{2,4}}"
    r"|(?:\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4})(?:[ T][\d:]+)?",
    re.IGNORECASE,
)
_DATE_SERIAL = re.compile(r"(?:3[6-9]|4\d)\d{3}")
# The human genes that Excel takes for dates: the symbol, the Entrez id and the number of the Ensembl id.
_DATE_GENES = """
    DEC1 50514 173077, MARC1 64757 186205, MARC2 54996 117791, MARCH1 55016 145416,
    MARCH2 51257 99785, MARCH3 115123 173926, MARCH4 57574 144583, MARCH5 54708 198060,
    MARCH6 10299 145495, MARCH7 64844 136536, MARCH8 220972 165406, MARCH9 92979 139266,
    MARCH10 162333 173838, MARCH11 441061 183654, SEP15 9403 183291, SEPT1 1731 180096,
    SEPT2 4735 168385, SEPT3 55964 100167, SEPT4 5414 108387, SEPT5 5413 184702,
    SEPT6 23157 125354, SEPT7 989 122545, SEPT8 23176 164402, SEPT9 10801 184640,
    SEPT10 151011 186522, SEPT11 55752 138758, SEPT12 124404 140623, SEPT14 346288 154997
"""
_SYMBOL_OF_ID = {
    gene_id: symbol
    for symbol, entrez, ensembl in map(str.split, _DATE_GENES.split(","))
    for gene_id in (entrez, f"ENSG{int(ensembl):011d}")
}


class Barcode(NamedTuple):
    """A TCGA barcode. The parts that it is too short to have are empty."""

    patient: str
    sample_type: str
    vial: str
    aliquot: str

    @property
    def sample(self) -> str:
        return f"{self.patient}-{self.sample_type}" if self.sample_type else self.patient


@lru_cache(maxsize=1 << 16)
def parse_barcode(text: str) -> Barcode | None:
    match = BARCODE.fullmatch(text)
    if match is None:
        return None
    return Barcode(*(re.sub(r"[._]", "-", part or "").upper().strip("-") for part in match.groups()))


def is_normal_barcode(text: str) -> bool:
    barcode = parse_barcode(text)
    return barcode is not None and barcode.sample_type >= "10"


def patient_and_tissue(text: str) -> tuple[str, str]:
    """The patient of a sample's id, and `tumor` or `normal` if a suffix says so. Either may be empty."""
    if barcode := parse_barcode(text):
        return barcode.patient, ""
    matches = ((form.fullmatch(text), tissue) for form, tissue in _PATIENT_SAMPLES)
    return next(((match[1], tissue) for match, tissue in matches if match), ("", ""))


def plain_digits(text: str) -> str:
    """R writes the id 100000 as 1e+05."""
    return f"{float(text):.0f}" if "e+0" in text and re.fullmatch(r"\de\+0\d", text) else text


def is_row_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    filled = [cell for cell in cells if cell]
    return any(filled == list(map(str, range(first, first + len(filled)))) for first in (0, 1))


def mostly(pattern: re.Pattern[str], values: Sequence[str]) -> bool:
    """Whether more than half of the values match, judged on an even sample."""
    sample = [value for value in values[:: max(1, len(values) // 500)] if value]
    return 2 * sum(pattern.fullmatch(value) is not None for value in sample) > len(sample)


def cpg_names(ids: pa.Array) -> pa.Array:
    """Probe ids as results show them: `cg` in lower case, and no EPIC v2 replicate suffix."""
    if pc.any(pc.match_substring(ids, "_")).as_py():
        ids = pc.replace_substring_regex(ids, rf"(?i)^({_PROBE_NAME}){_REPLICATE}$", r"\1")
    return pc.if_else(pc.match_substring_regex(ids, r"^(?:C[Gg]|cG)\d+$"), pc.utf8_lower(ids), ids)


def cpg_keys(ids: pa.Array) -> pa.Array:
    """What two spellings of one CpG have in common."""
    return pc.utf8_lower(cpg_names(ids))


class GeneName(NamedTuple):
    """What an id says about a gene. The parts that it does not give are empty."""

    symbol: str = ""
    ensembl: str = ""
    entrez: str = ""


def _gene_parts(text: str) -> list[str]:
    """The ids and symbols that were joined into one text."""
    if not text.isalnum() and not ENSEMBL.fullmatch(text):
        for form in _JOINED_GENES:
            if match := form.fullmatch(text):
                return [part for group in match.groupdict().values() if group for part in group.split("|")]
    return text.split("|")


def parse_gene(text: str, symbol: str = "", entrez: str = "") -> GeneName:
    """Read a symbol, an Ensembl id, an Entrez id or several of them joined, with the columns beside it."""
    ensembl = ""
    symbols: list[str] = []
    for part in map(str.strip, _gene_parts(plain_digits(text))):
        if match := ENSEMBL.fullmatch(part):
            ensembl = match[1].upper()
        elif part.isdecimal():
            entrez = part
        elif part not in ("", "?", *symbols):
            symbols.append(part)
    if symbol in ("?", ".") or ENSEMBL.fullmatch(symbol):
        symbol = ""
    entrez = plain_digits(entrez).removesuffix(".0")
    return GeneName(
        symbol or "|".join(symbols), ensembl, entrez if entrez.isdecimal() and int(entrez) else ""
    )


def name_genes(
    source: Source,
    ids: Sequence[str],
    symbols: Sequence[str],
    entrez: Sequence[str],
    symbol_of: Callable[[GeneName], str] = lambda name: "",
) -> list[GeneName]:
    """`parse_gene` for each row. A symbol that Excel made a date is restored where the row has an id.

    `symbol_of` looks an id up in the gene annotation. A date cannot tell: `1-Mar` was MARC1 or MARCH1.
    """
    written = [symbol or text for symbol, text in zip(symbols, ids, strict=True)]
    dates = set(_dates(written))
    names, restored, left = [], [], []
    for row, text in enumerate(written):
        name = parse_gene(ids[row], symbols[row], entrez[row])
        # A date's serial number in the symbol's place must not pass for the Entrez id.
        if text in dates and (ids[row] != text or entrez[row] != text):
            by_id = parse_gene("" if ids[row] == text else ids[row], "", entrez[row])._replace(symbol="")
            known = _SYMBOL_OF_ID.get(by_id.ensembl or by_id.entrez, "")
            if symbol := symbol_of(by_id) or known:
                name = by_id._replace(symbol=symbol)
                restored.append(f"{text} as {symbol}")
            else:
                left.append(text)
        names.append(name)
    if restored:
        source.note(
            f"restored by their ids {counted(len(restored), 'gene symbol')} that Excel had turned into "
            f"dates ({examples(restored)})."
        )
        source.reinterpret("features", "a date restored to its symbol", restored)
    _warn_of_dates(source, list(dict.fromkeys(left)))
    return names


def report_dates(source: Source, symbols: Iterable[str]) -> None:
    """Warn of symbols that Excel made dates, in a list that has no ids to restore them by."""
    _warn_of_dates(source, _dates(symbols))


def is_date(symbol: str) -> bool:
    return bool(_DATE.fullmatch(symbol) or _DATE_SERIAL.fullmatch(symbol))


def _dates(symbols: Iterable[str]) -> list[str]:
    names = list(dict.fromkeys(symbols))
    numbers_are_ids = 2 * sum(name.isdecimal() for name in names) > len(names)
    return [name for name in names if is_date(name) and not (numbers_are_ids and name.isdecimal())]


def _warn_of_dates(source: Source, dates: list[str]) -> None:
    if dates:
        source.warn(
            f"{counted(len(dates), 'gene symbol')} seem to have been turned into dates by Excel "
            f"({examples(dates, 30)}). Restore them (such as MARCH1, SEPT2, DEC1) "
            "for these genes to be matched."
        )
