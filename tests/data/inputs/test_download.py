"""Downloads, from a server that each test starts on loopback."""

import gzip
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from catcore.data.inputs import download
from catcore.data.inputs.download import cached_path, fetch
from catcore.data.inputs.hub import cohort_urls
from catcore.errors import CatcoreError, InputError
from tests.data.cohort.example import CLEAN, METHYLATION, build, contents, text

BODY = text(METHYLATION).encode()
WHOLE = {"Content-Length": len(BODY)}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers.get("Range")))
        status, headers, body = self.server.answers.pop(0)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "FIRST_WAIT_SECONDS", 0)
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.answers, running.requests = [], []
        running.base = f"http://127.0.0.1:{running.server_port}"
        running.url = f"{running.base}/my data.tsv?token=1"
        thread = threading.Thread(target=running.serve_forever, args=(0.01,))
        thread.start()
        yield running
        running.shutdown()
        thread.join()


def test_a_cohort_by_name_is_downloaded_once(server, tmp_path):
    urls = cohort_urls("tcga-coad", server.base + "/download/")
    bodies = [gzip.compress(text(CLEAN[key]).encode()) for key in urls]
    server.answers = [(200, {"Content-Length": len(body)}, body) for body in bodies]
    for _ in range(2):
        paths = {key: fetch(url, tmp_path / "cache", 0) for key, url in urls.items()}
    assert [path.removeprefix("/download/") for path, _ in server.requests] == [
        "TCGA-COAD.star_tpm.tsv.gz",
        "TCGA-COAD.methylation450.tsv.gz",
        "HM450.hg38.manifest.gencode.v36.probeMap",
        "gencode.v36.annotation.gtf.gene.probemap",
        "TCGA-COAD.clinical.tsv.gz",
    ]
    assert contents(build(tmp_path, **paths)) == contents(build(tmp_path, **CLEAN))


def test_retries_and_progress(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(download, "PROGRESS_SECONDS", 0)
    server.answers = [(503, {}, b""), (200, WHOLE, BODY[:100]), (200, WHOLE, BODY)]
    assert fetch(server.url, tmp_path, 2).read_bytes() == BODY
    printed = capsys.readouterr().err
    assert "503" in printed
    assert "(100%)" in printed


@pytest.mark.parametrize(
    "second",
    [(206, {"Content-Range": f"bytes 100-{len(BODY) - 1}/{len(BODY)}"}, BODY[100:]), (200, WHOLE, BODY)],
    ids=["resumed", "sent anew"],
)
def test_a_broken_transfer_is_resumed(server, tmp_path, second):
    server.answers = [(200, WHOLE | {"ETag": '"1"'}, BODY[:100]), second]
    assert fetch(server.url, tmp_path, 1).read_bytes() == BODY
    assert server.requests[1][1] == "bytes=100-"


def part(start, stop):
    headers = {"ETag": '"1"', "Content-Range": f"bytes {start}-{len(BODY) - 1}/{len(BODY)}"}
    return (206, headers, BODY[start:stop]) if start else (200, WHOLE | headers, BODY[:stop])


def test_tries_that_gain_something_are_not_counted(server, tmp_path):
    server.answers = [*(part(start, start + 10) for start in range(0, 100, 10)), part(100, None)]
    assert fetch(server.url, tmp_path, 0).read_bytes() == BODY


def test_a_later_run_resumes_a_download_that_was_given_up(server, tmp_path):
    server.answers = [part(0, 100), part(100, 100), part(100, 100), part(100, None)]
    with pytest.raises(InputError, match="so far are kept"):
        fetch(server.url, tmp_path, 1)
    assert fetch(server.url, tmp_path, 0).read_bytes() == BODY
    assert server.requests[-1][1] == "bytes=100-"


def test_a_server_that_always_starts_anew_is_given_up(server, tmp_path):
    server.answers = [part(0, 100)] * 3
    with pytest.raises(InputError, match="failed on try 2 of 2"):
        fetch(server.url, tmp_path, 1)


def test_a_cache_without_flock_serves(server, tmp_path, no_flock):
    server.answers = [(200, WHOLE, BODY)]
    assert fetch(server.url, tmp_path, 0).read_bytes() == BODY


def test_a_file_of_unstated_length_must_come_twice_alike(server, tmp_path):
    server.answers = [(200, {}, BODY[:100]), *[(200, {}, BODY)] * 3]
    assert fetch(server.url, tmp_path, 1).read_bytes() == BODY


@pytest.mark.parametrize(
    ("answer", "tries", "cause"),
    [
        ((200, WHOLE, BODY[:100]), 2, "closed after 100 of"),
        ((200, {"Transfer-Encoding": "chunked"}, b"5\r\nabcde\r\n"), 2, "connection broke"),
        ((200, {}, gzip.compress(BODY)[:-9]), 2, "truncated"),
        ((200, {"Content-Length": 0}, b""), 2, "empty"),
        ((200, {}, b"<html><title>Sign in</title></html>"), 1, "Sign in"),
        ((404, {}, b""), 1, "404"),
    ],
)
def test_a_failed_download_leaves_nothing_in_the_cache(server, tmp_path, answer, tries, cause):
    server.answers = [answer] * tries
    with pytest.raises(InputError, match=cause) as caught:
        fetch(server.url, tmp_path, 1)
    assert (caught.value.path, len(server.requests)) == (server.url, tries)
    assert {path.suffix for path in cached_path(server.url, tmp_path).parent.iterdir()} <= {".lock"}


def test_addresses_have_their_own_places_inside_the_cache(tmp_path):
    paths = {
        cached_path(f"http://127.0.0.1/{name}", tmp_path)
        for name in ("a/x.tsv", "b/x.tsv", "..", "%2E%2E%2Fx")
    }
    assert [path.resolve().parent.parent for path in paths] == [tmp_path.resolve()] * 4


def test_only_http_is_fetched(tmp_path):
    with pytest.raises(InputError, match="not an http or https address"):
        fetch(tmp_path.as_uri(), tmp_path)


def test_a_name_that_is_no_project():
    with pytest.raises(CatcoreError, match="such as TCGA-COAD"):
        cohort_urls("colon cancer", "http://127.0.0.1")


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_certificates_are_blamed_for_their_own_faults_and_certifi_supplies_them(
    server, tmp_path, monkeypatch
):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.answers, url = [(200, WHOLE, BODY)], server.url.replace("http:", "https:")
    with pytest.raises(InputError, match=r"certificate cannot be verified: self.signed.*SSL_CERT_FILE"):
        fetch(url, tmp_path / "cache", 3)
    monkeypatch.setattr(download.certifi, "where", lambda: certificate)
    assert fetch(url, tmp_path / "cache", 0).read_bytes() == BODY
