"""R's serialization format, as `saveRDS` and `save` write it ("R Internals", section 1.8).

It is parsed as a stream, and each vector's declared length is counted against the file's limit before any
of it is read. Code, environments and whatever else cannot hold a table are read past. Nothing is evaluated.
"""

import codecs
from typing import IO, Any, NamedTuple

import numpy as np

from catcore.data.inputs.source import SizeLimit

_WORKSPACES = tuple(b"RD%c%d\n" % (form, version) for form in b"XAB" for version in (2, 3))
R_STARTS = (*_WORKSPACES, b"X\n\0\0\0", b"B\n\2\0\0", b"B\n\3\0\0", b"A\n2\n1", b"A\n3\n1", b"A\n3\n2")

# An item starts with one integer: its type in the lowest byte, and then these flags.
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14
_SYMBOL, _ENVIRONMENT, _STRINGS, _BYTECODE, _POINTER, _WEAK_REFERENCE, _S4 = 1, 4, 16, 21, 22, 23, 25
_ALTREP, _REFERENCE = 238, 255
_CHARS, _BUILTINS, _LISTS, _PACKAGES = 9, (7, 8), (19, 20), (247, 248, 249)
_PAIRS = {2: "pairlist", 3: "function", 5: "promise", 6: "call", 17: "dots"}
_NUMBERS = {10: ("logical", "i4"), 13: ("integer", "i4"), 14: ("double", "f8"), 15: ("complex", "c16")}
_NUMBERS[24] = ("raw", "u1")
# NULL, and the environments and markers that have no content.
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
# Within byte code: calls without and with attributes, and the use and definition of one that is shared.
_CODE_PAIRS, _CODE_WITH_ATTRIBUTES, _CODE_USE, _CODE_DEFINITION = (2, 6), (239, 240), 243, 244
NA_INTEGER = -(2**31)
_READ_BYTES = 8 << 20


class RObject(NamedTuple):
    """`kind` is R's `typeof`, and `value` an array of numbers, or a list of strings or of objects."""

    kind: str
    value: Any = None
    attributes: dict[str, "RObject"] = {}  # noqa: RUF012


def read_r_objects(stream: IO[bytes], limit: SizeLimit) -> dict[str, RObject]:
    """A file's objects by name; that of an .rds file has none. Damage raises ValueError or LookupError."""
    form = stream.read(2)
    is_workspace = form == b"RD"
    parser = _Parser(stream, stream.read(5)[3:] if is_workspace else form, limit)
    version, _, _ = parser.integer(), parser.integer(), parser.integer()
    if version > 2:
        parser.string(parser.integer())  # the name of the native encoding
    top = parser.item()
    if stream.read(1):
        raise ValueError("more follows its end")
    return dict(top.value or ()) if is_workspace else {"": top}


class _Parser:
    def __init__(self, stream: IO[bytes], form: bytes, limit: SizeLimit) -> None:
        self.stream, self.limit = stream, limit
        self.is_ascii, self.is_big_endian = form == b"A\n", form == b"X\n"
        # Symbols and environments are written once, and afterwards referred to by their number.
        self.seen: list[RObject] = []

    def item(self, flags: int | None = None) -> RObject:
        flags = self.integer() if flags is None else flags
        code = flags & 0xFF
        self.limit.add(items=1)
        if code in _CONSTANTS:
            return RObject("NULL")
        if code == _REFERENCE:
            return self.seen[(flags >> 8 or self.integer()) - 1]
        if code in _PAIRS:
            return self._pairs(flags)
        if code == _ALTREP:
            return self._compact_vector()
        if code in (_SYMBOL, _ENVIRONMENT, *_PACKAGES):
            return self._shared(code)
        kind, value = self._content(code, flags)
        return RObject(kind, value, dict(self.item().value or ()) if flags & _HAS_ATTRIBUTES else {})

    def _content(self, code: int, flags: int) -> tuple[str, Any]:
        if code in _NUMBERS:
            kind, dtype = _NUMBERS[code]
            return kind, self._numbers(np.dtype(dtype), self._length())
        if code == _STRINGS:
            self.limit.add(items=(length := self._length()))
            return "character", [self._text(self.integer()) for _ in range(length)]
        if code in _LISTS:
            self.limit.add(items=(length := self._length()))
            return "list", [self.item() for _ in range(length)]
        if code == _CHARS or code in _BUILTINS:
            return "builtin", self._text(flags)
        if code == _BYTECODE:
            self.integer()
            self._pass_bytecode()
        elif code in (_POINTER, _WEAK_REFERENCE):
            self.seen.append(RObject("externalptr"))
            for _ in range(2 if code == _POINTER else 0):
                self.item()
        elif code != _S4:
            raise ValueError(f"it has an item of the unknown type {code}")
        return "S4" if code == _S4 else "code", None

    def _pairs(self, flags: int) -> RObject:
        """A linked list, as (name, object) pairs: attributes, a workspace's objects, or a call."""
        kind, pairs = _PAIRS[flags & 0xFF], []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            name = self.item().value if flags & _HAS_TAG else ""
            pairs.append((name, self.item()))
            flags = self.integer()
        self.item(flags)
        return RObject(kind, pairs)

    def _shared(self, code: int) -> RObject:
        if code == _SYMBOL:
            self.seen.append(RObject("symbol", self.item().value))
            return self.seen[-1]
        self.seen.append(environment := RObject("environment"))
        self.integer()
        for _ in range(4 if code == _ENVIRONMENT else self.integer()):
            self.item()
        return environment

    def _compact_vector(self) -> RObject:
        """ALTREP: a sequence such as 1:n by its ends, numbers that are to become strings, or a wrapper."""
        name, state, attributes = self.item().value[0][1].value, self.item(), dict(self.item().value or ())
        if name in ("compact_intseq", "compact_realseq"):
            length, start, step = map(int, state.value)
            self.limit.add(8 * length)
            kind, dtype = _NUMBERS[13 if name == "compact_intseq" else 14]
            return RObject(kind, np.arange(start, start + length * step, step, dtype=dtype), attributes)
        if name == "deferred_string":
            numbers = state.value[0][1].value
            self.limit.add(items=len(numbers))
            texts = [None if x != x or x == NA_INTEGER else f"{x:.15g}" for x in numbers.tolist()]
            return RObject("character", texts, attributes)
        return (
            state.value[0][1]._replace(attributes=attributes) if name.startswith("wrap_") else RObject(name)
        )

    def _pass_bytecode(self) -> None:
        self.item()
        for _ in range(self.integer()):
            self._pass_constant(self.integer())

    def _pass_constant(self, code: int) -> None:
        while code in (*_CODE_PAIRS, *_CODE_WITH_ATTRIBUTES, _CODE_DEFINITION):
            if code == _CODE_DEFINITION:
                _, code = self.integer(), self.integer()
            for _ in range(2 if code in _CODE_WITH_ATTRIBUTES else 1):
                self.item()
            self._pass_constant(self.integer())
            code = self.integer()
        {_BYTECODE: self._pass_bytecode, _CODE_USE: self.integer}.get(code, self.item)()

    def integer(self) -> int:
        if self.is_ascii:
            return NA_INTEGER if (word := self._line()) == b"NA" else int(word)
        return int.from_bytes(self._bytes(4), "big" if self.is_big_endian else "little", signed=True)

    def _length(self) -> int:
        length = self.integer()
        return (self.integer() << 32) + self.integer() % 2**32 if length == -1 else length

    def _numbers(self, dtype: np.dtype, length: int) -> np.ndarray:
        self.limit.add(length * dtype.itemsize)
        values = np.empty(length, dtype)
        if self.is_ascii:
            parts = values.view("f8") if dtype.kind == "c" else values
            read = {"i": self.integer, "u": lambda: int(self._line(), 16)}.get(dtype.kind, self._ascii_float)
            for index in range(len(parts)):
                parts[index] = read()
            return values
        stored, step = dtype.newbyteorder(">" if self.is_big_endian else "<"), _READ_BYTES // dtype.itemsize
        for start in range(0, length, step):
            part = values[start : start + step]
            part[:] = np.frombuffer(self._bytes(part.nbytes), stored)
        return values

    def _ascii_float(self) -> float:
        word = self._line().decode()
        return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def _text(self, flags: int) -> str | None:
        if (length := self.integer()) < 0:
            return None
        data = self.string(length)
        try:
            return data.decode("latin-1" if flags & _LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return data.decode("latin-1")

    def string(self, length: int) -> bytes:
        self.limit.add(length)
        if not self.is_ascii:
            return self._bytes(length)
        escaped = self._line(4 * length).replace(b"\\?", b"?")
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")

    def _bytes(self, count: int) -> bytes:
        if count < 0 or len(data := self.stream.read(count)) < count:
            raise ValueError("it ends too soon")
        return data

    def _line(self, length: int = 64) -> bytes:
        if not (line := self.stream.readline(length + 2)).endswith(b"\n"):
            raise ValueError("it ends too soon")
        return line.rstrip(b"\r\n")
