"""What a column's name says of it. Names are compared by `column_key`."""

import re

SYMBOLS = ("hugosymbol", "genesymbol", "genename", "symbol", "hgncsymbol", "externalgenename", "gene")
ENTREZ = ("entrezgeneid", "entrezid", "entrez", "entrezgene", "locusid")
ID_NAMES = frozenset(
    {*SYMBOLS, "id", "idref", "name", "geneid", "genes", "probe", "probeid", "cpg", "ilmnid", "targetid"}
    | {"sample", "sampleid", "ensemblid", "ensemblgeneid", "compositeelementref", "hybridizationref"}
    | {"attribname", "entitystableid"}
)
PLACES = {
    "chrom": ["chrom", "chr", "chromosome", "seqnames", "seqname", "chromosomename", "cpgchrm"],
    "start": ["start", "chromstart", "chromosomestart", "startposition", "startpos", "begin", "fpos"],
    "end": ["end", "chromend", "chromosomeend", "endposition", "endpos", "stop", "tpos"],
    "strand": ["strand"],
}
PLACES["start"] += ["pos", "position", "mapinfo", "genomiccoordinate"]
# DepMap has a row for each sequencing run of a model, and marks the one to use.
DEFAULT_ROW = ("isdefaultentryformodel", "isdefaultentry")
RUN_IDS = ("sequencingid", "profileid", "modelconditionid")

SUMMARY = r"(?:grand )?totals?|sum|mean|average|median"
TOTAL_ROW = rf"(?i)^(?:{SUMMARY}|sub.?total):?$"
# No gene has one of these names.
CLINICAL = (
    r"(?:os|dss|dfi|pfi|pfs|dfs|rfs|(?:overall.?)?surv(?:ival)?|follow.?up)"
    r"(?:.?(?:time|days|months|years|status|event))?|days.?to.?\w+|age(?:.?(?:at.?\w+|years|days))?"
    r"|futime|fustat|time|event|(?:vital.?)?status|sex|gender|stage|grade|(?:tumou?r.?)?purity|batch|plate"
    r"|(?:sub)?type|group|condition|lib(?:rary)?.?size"
)
_DESCRIPTIVE = re.compile(
    rf"{CLINICAL}|{'|'.join(name for names in PLACES.values() for name in names)}"
    r"|description|cytoband|genetype|biotype|transcriptids?|total|sum|mean|average|median|isdefault\w+"
    r"|(?:gene|exon|transcript|eff|effective|region)?(?:length|len|width)(?:bp|kb)?"
    r"|(?:percent(?:age)?|pct)?(?:gene)?gc(?:content|percent|pct|fraction)?"
    r"|(?:avg|average|mean|median|total)?(?:coverage|depth)|(?:n|num|no|numberof)(?:cpgs?|cgs?|sites|probes)"
    r"|cpg(?:s|sites|count)"
)
_BUILD = re.compile(r"hg\d\d|grch\d\d")
_OTHER_IDS = re.compile(r"(?i:[pge]id|\D*[ ._-](?:ids?|number|code|barcode|accession))|\D*[a-z]I[Dd]")
_ROW_NUMBERS = re.compile(r"|x\d?|unnamed\d+|index|level0|\d|row(?:names?|number|id)?|v1|n[or]|indexlevel\d")
_ID_NAME = re.compile(r"(?:sample|patient|case|subject|probe|gene|cpg|meth)(?:id|name|barcode)?|id|barcode")
_PATIENT_NAME = re.compile(
    r"(?:bcr|icgc|submitted)?(?:patient|cases?|subject|donor|participant|individual)"
    r"(?:submitter)?(?:id|identifier|name|barcode|no|number)?"
)
# The GDC puts `samples` before a column's name, and Xena after it.
_TYPE_NAME = re.compile(
    r"(?:samples|characteristics)?"
    r"(?:(?:sample|tissue|specimen)(?:type|class)(?:id|code)?|tumou?r(?:or|vs)?normal|shortlettercode"
    r"|tumou?rdescriptor|tissue|tissuestatus|sourcename)"
    r"(?:samples|ch1)?"
)


def column_key(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).lower()


def names_ids(name: str) -> bool:
    """Whether a column name is one that people give to a column of ids."""
    return _ID_NAME.fullmatch(column_key(name)) is not None


def names_patients(name: str) -> bool:
    """Whether a column name is one that people give to the ids of patients, as opposed to samples."""
    return _PATIENT_NAME.fullmatch(column_key(name)) is not None


def names_types(name: str) -> bool:
    """Whether a column name is one that people give to samples' types, such as tumour and normal."""
    return _TYPE_NAME.fullmatch(column_key(name)) is not None


def plain_key(name: str) -> str:
    """`column_key`, without the genome build of a name such as `pos_hg19`."""
    return _BUILD.sub("", column_key(name))


def is_id_name(name: str) -> bool:
    key = column_key(name)
    known = key in ID_NAMES or key in ENTREZ or names_ids(name) or names_patients(name)
    return known or _OTHER_IDS.fullmatch(name) is not None


def is_descriptive(name: str) -> bool:
    """Whether the column says something of its row, such as a length or an age. GC is also a gene."""
    return names_types(name) or (name != "GC" and _DESCRIPTIVE.fullmatch(plain_key(name)) is not None)


def may_mark_normals(name: str) -> bool:
    return names_types(name) or column_key(name) in ("type", "group", "condition", "status")


def is_row_number_name(name: str) -> bool:
    return _ROW_NUMBERS.fullmatch(column_key(name)) is not None
