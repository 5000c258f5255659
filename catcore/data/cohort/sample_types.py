"""What tables say of a sample's tissue: tumour or normal, and frozen or formalin-fixed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from catcore.data.inputs.column_names import column_key, names_types

# The sample type codes of TCGA and TARGET. 40 to 42 are blood cancers at relapse or after treatment.
_GROUPS = {
    "tumor": frozenset([*range(1, 10), 40, 41, 42]),
    "normal": frozenset(range(10, 20)),
    "all": frozenset(range(100)),
}
NORMAL = _GROUPS["normal"]
_NAMES = {
    1: "primary tumor",
    2: "recurrent tumor",
    3: "primary blood cancer",
    4: "recurrent marrow cancer",
    5: "new primary tumor",
    6: "metastatic",
    9: "primary marrow cancer",
    10: "blood normal",
    11: "normal",
    14: "marrow normal",
}
# The codes that a label may stand for. The first pattern that is found in it counts.
_LABELS = [
    (re.compile(pattern), frozenset(codes))
    for pattern, codes in (
        (r"normal ?like|abnormal|karyotyp|cytogenetic", ()),
        (r"blood derived normal|^nb$", [10]),
        (r"solid tissue normal|^nt$", [11]),
        (r"^(?:(?!with ).)*(?:normal|adjacent|healthy)", NORMAL),
        (r"\bnon ?(?:tumou?r|cancer|malignant|neoplastic)|\b(?:peri|para) ?(?:tumou?r|cancer)", NORMAL),
        (r"^(?:n|nat|control)$", NORMAL),
        (r"metasta|^tm$", [6, 7]),
        (r"recurren|relapse|^tr$", [2, 4, 40]),
        (r"primary|^tp$", [1, 3, 5, 9]),
        (r"tumou?r|cancer|carcinoma|sarcoma|malignant|^t$", _GROUPS["tumor"]),
    )
]
_GROUP_COLUMN = re.compile(
    r"(?:sample|disease)?(?:group|condition|type|class|status|state|source|diagnosis|histology|disease)(?:ch1)?"
)
_FLAG_COLUMNS = {"istumor": "tumor", "istumour": "tumor", "isnormal": "normal"}
_FFPE_COLUMN = re.compile(r"(?:samples)?(?:(?:is)?ffpe|(?:sample)?preservation(?:method|type)?)(?:samples)?")
YES, NO = frozenset(["true", "yes", "y", "t", "1"]), frozenset(["false", "no", "n", "f", "0"])


def type_name(codes: frozenset[int]) -> str:
    """In words: of one code, or of the codes that a label may stand for."""
    if len(codes) == 1:
        return _NAMES.get(min(codes), f"type {min(codes):02d}")
    return "normal" if codes <= NORMAL else _NAMES[min(codes)] if len(codes) < 5 else "tumor"


def type_codes(types: Any) -> set[int]:
    """The codes that `samples.types` stands for."""
    listed = types if isinstance(types, list | tuple) else [types]
    return {code for item in listed for code in _GROUPS.get(item) or [int(item)]}


def marked_types(name: str, labels: Sequence[str]) -> dict[str, frozenset[int]]:
    """If this column gives sample types, the codes that each of its labels may stand for.

    Under a name other than a sample type's, it must hold tumours, normals and nothing else: `Normal` is also
    a subtype of breast cancer, and a karyotype.
    """
    key, present = column_key(name), set(labels) - {""}
    if key in _FLAG_COLUMNS:
        kinds = {
            label: (label.lower() in YES) == (_FLAG_COLUMNS[key] == "tumor")
            for label in present
            if label.lower() in YES | NO
        }
        return {label: _GROUPS["tumor" if is_tumour else "normal"] for label, is_tumour in kinds.items()}
    if not names_types(name):
        codes = {label: _codes(label) for label in _beside_normals(present)}
        return codes if all(codes.values()) else {}
    if all(map(str.isdecimal, present)):
        # Numbers are the barcodes' codes if they show 01 and 11, and might otherwise mean anything.
        coded = {1, 11} <= set(map(int, present)) and len(present) < 8
        return {label: frozenset([int(label)]) for label in present if coded}
    codes = {label: _codes(label) for label in present}
    if any(map(_is_normal, present)):
        return {label: own or _GROUPS["all"] - NORMAL for label, own in codes.items()}
    return {label: own for label, own in codes.items() if own}


def possible_normals(name: str, labels: Sequence[str]) -> list[str]:
    """The labels that may mean normal tissue, in a column of groups that `marked_types` is not sure of."""
    if not _GROUP_COLUMN.fullmatch(column_key(name)):
        return []
    return sorted(label for label in _beside_normals(set(labels) - {""}) if _is_normal(label))


def _beside_normals(labels: set[str]) -> set[str]:
    """The labels, if some clearly speak of normal tissue and some do not. Alone, `N` is a no."""
    normals = set(filter(_is_normal, labels))
    clear = any(label.lower() not in ("n", "nt", "nb", "control") for label in normals)
    return labels if (clear or {"t", "n"} == set(map(str.lower, labels))) and normals != labels else set()


def _is_normal(label: str) -> bool:
    return frozenset() < _codes(label) <= NORMAL


def _codes(label: str) -> frozenset[int]:
    words = re.sub(r"[\W_]+", " ", label.lower()).strip()
    return next((codes for pattern, codes in _LABELS if pattern.search(words)), frozenset())


def marked_ffpe(columns: Mapping[str, Sequence[str]], rows: Iterable[int]) -> bool | None:
    """Whether these rows of a table are of formalin-fixed tissue; None if it does not say, or says both."""
    rows = list(rows)
    said = {
        label in YES or bool(re.search("ffpe|formalin|paraffin", label))
        for name, labels in columns.items()
        if _FFPE_COLUMN.fullmatch(column_key(name))
        for label in (labels[row].lower() for row in rows)
        if label not in ("", "unknown")
    }
    return said.pop() if len(said) == 1 else None
