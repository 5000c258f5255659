"""Downloads into a cache. A file gets its final name only once it is known to be whole."""

import hashlib
import http.client
import os
import re
import ssl
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import certifi

from catcore.base.locking import locked
from catcore.errors import InputError

TIMEOUT_SECONDS = 60
FIRST_WAIT_SECONDS = 1.0
PROGRESS_SECONDS = 5.0
_CHUNK_BYTES = 1 << 20
_PASSING_STATUSES = {408, 425, 429}
_ABSENT_STATUSES = {403, 404, 410}  # S3 answers 403 for a file that it lacks


class AbsentError(InputError):
    """The server says that it has no such file."""


class UnreachableError(InputError):
    """Every try failed."""


class _IncompleteError(Exception):
    """A transfer that may succeed when tried again."""


def cached_path(url: str, cache: str | PathLike[str] | None = None) -> Path:
    """Where `fetch` keeps this address. Touches neither the network nor the disk."""
    if cache is None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "catcore" / "downloads"
    name = urllib.parse.unquote(url.split("#")[0].split("?")[0].rsplit("/", 1)[-1])
    name = re.sub(r"[^A-Za-z0-9._-]", "_", name)[-120:].strip(".") or "download"
    return Path(cache).expanduser() / hashlib.sha256(url.encode()).hexdigest()[:16] / name


def fetch(url: str, cache: str | PathLike[str] | None = None, retries: int = 3) -> Path:
    """The local copy of `url`, downloaded unless the cache has it."""
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(
            url,
            "This is not an http or https address.",
            "Give one (GEO serves its ftp files over https too), or a local path.",
        )
    target = cached_path(url, cache)
    if target.is_file():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with locked(Path(f"{target}.lock")):
            if not target.is_file():
                _Transfer(url, target).run(retries)
    except OSError as error:
        cause = f"The download cannot be saved: {error.strerror}."
        raise InputError(target, cause, "Set download.cache to a writable folder with room.") from None
    return target


def _trust() -> ssl.SSLContext:
    """The system's root certificates and certifi's: python.org's macOS build comes with none."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


class _Transfer:
    """One file's transfer, resumed, also by a later run, where the server vouches that it is unchanged."""

    def __init__(self, url: str, target: Path) -> None:
        self.url, self.target = url, target
        self.partial = target.with_name(target.name + ".part")
        self.tag = target.with_name(target.name + ".part.tag")  # the server's name for this version of it
        self.delimited = False  # Whether the server marked where the file ends.

    def run(self, retries: int) -> None:
        """Only tries that gain nothing count against `retries`."""
        failures, furthest = 0, self._resumable_bytes()
        try:
            while (error := self._try()) is not None:
                reached = self._resumable_bytes()
                failures = 0 if reached > furthest else failures + 1
                furthest = max(furthest, reached)
                if failures > retries:
                    kept = f" The {reached / 1e6:,.1f} MB so far are kept." if reached else ""
                    raise UnreachableError(
                        self.url,
                        f"The download failed on try {failures} of {retries + 1}: {error}.{kept}",
                        "Check the network and run again, or download the file and give its path.",
                    )
                wait = min(FIRST_WAIT_SECONDS * 2 ** (failures - 1), 60) if failures else 0
                self._say(f"{error}; trying again in {wait:g} s")
                time.sleep(wait)
            self.partial.replace(self.target)
        finally:
            if not self._resumable_bytes():
                self.partial.unlink(missing_ok=True)
                self._forget_version()

    def _try(self) -> _IncompleteError | None:
        try:
            self._transfer()
            self._verify()
        except _IncompleteError as error:
            return error
        return None

    def _resumable_bytes(self) -> int:
        known = self.tag.exists() and self.tag.stat().st_size and self.partial.exists()
        return self.partial.stat().st_size if known else 0

    def _forget_version(self) -> None:
        self.tag.unlink(missing_ok=True)

    def _say(self, text: str) -> None:
        print(f"Downloading {self.target.name}: {text}", file=sys.stderr, flush=True)

    def _connect(self, offset: int) -> http.client.HTTPResponse:
        headers = {"User-Agent": "catcore"}
        if offset:
            headers |= {"Range": f"bytes={offset}-", "If-Range": self.tag.read_text("latin-1")}
        try:
            address = urllib.parse.quote(self.url, safe="%/:=&?~#+!$,;'@()*[]")
            return urllib.request.urlopen(
                urllib.request.Request(address, headers=headers), timeout=TIMEOUT_SECONDS, context=_trust()
            )
        except urllib.error.HTTPError as error:
            answer = f"the server answered {error.code} {error.reason}"
            error.close()
            if error.code == 416:
                self._forget_version()
            elif error.code < 500 and error.code not in _PASSING_STATUSES:
                fix = "Check the address or the cohort's name, or download the file and give its path."
                kind = AbsentError if error.code in _ABSENT_STATUSES else InputError
                raise kind(self.url, f"Cannot be downloaded: {answer}.", fix) from None
            raise _IncompleteError(answer) from None
        except (ValueError, http.client.InvalidURL) as error:
            raise InputError(self.url, f"The address is not valid: {error}.", "Correct it.") from None
        except (OSError, http.client.HTTPException) as error:
            reason = getattr(error, "reason", error)
            if isinstance(reason, ssl.SSLCertVerificationError):
                raise InputError(
                    self.url,
                    f"The server's certificate cannot be verified: {reason.verify_message.rstrip('.')}.",
                    "If your institution's proxy signs its own, set SSL_CERT_FILE to the file of its root "
                    "certificate. Otherwise check the address and this computer's date.",
                ) from None
            raise _IncompleteError(str(reason)) from None

    def _transfer(self) -> None:
        offset = self._resumable_bytes()
        with self._connect(offset) as response:
            if response.status == 206:
                span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
                if span is None or int(span[1]) != offset:
                    self._forget_version()
                    raise _IncompleteError("the server sent the wrong part of the file")
                total: int | None = int(span[2])
            else:
                offset, total = 0, response.length
                # Emptied first, so that no kill leaves one version's bytes under another's tag.
                self.partial.write_bytes(b"")
                version = response.headers.get("ETag") or response.headers.get("Last-Modified")
                self.tag.write_text(version or "", "latin-1")
            self.delimited = total is not None or response.chunked
            with self.partial.open("ab") as stream:
                size = self._copy(response, stream, offset, total)
        if total is not None and size != total:
            raise _IncompleteError(f"the connection closed after {size:,} of {total:,} bytes")
        self._say(f"{size / 1e6:,.1f} MB received")

    def _copy(
        self, response: http.client.HTTPResponse, stream: BinaryIO, size: int, total: int | None
    ) -> int:
        reported = time.monotonic()
        while True:
            try:
                chunk = response.read1(_CHUNK_BYTES)
            except (OSError, http.client.HTTPException) as error:
                raise _IncompleteError(f"the connection broke after {size:,} bytes ({error})") from None
            if not chunk:
                stream.flush()
                os.fsync(stream.fileno())
                return size
            size += stream.write(chunk)
            if time.monotonic() - reported >= PROGRESS_SECONDS:
                reported = time.monotonic()
                of_total = f" of {total / 1e6:,.1f} MB ({size / total:.0%})" if total else " MB"
                self._say(f"{size / 1e6:,.1f}{of_total}")

    def _verify(self) -> None:
        """Keep an error page or a cut-off archive out of the cache, where it would fail every later run."""
        from catcore.data.inputs.source import Source
        from catcore.data.inputs.text.container import is_archive, raw_chunks, refuse_web_page

        self._forget_version()
        source = Source(self.partial, "download")
        try:
            chunks = raw_chunks(source)
            first = next(chunks, b"")
            for _ in chunks:
                pass
        except InputError as error:
            raise _IncompleteError(error.cause.rstrip(".").lower()) from None
        if not first:
            raise _IncompleteError("the server sent an empty file")
        try:
            refuse_web_page(source, first)
        except InputError as error:
            raise InputError(self.url, error.cause, error.fix) from None
        if not self.delimited and not is_archive(self.partial):
            self._confirm_by_repeating()

    def _confirm_by_repeating(self) -> None:
        """With no length and no checksum, a dropped connection looks like the end: ask for it twice."""
        first = self._digest()
        self._transfer()
        self._forget_version()
        if self._digest() != first:
            raise _IncompleteError("the server gave no length, and two transfers differed")

    def _digest(self) -> bytes:
        with self.partial.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").digest()
