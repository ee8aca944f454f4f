"""Downloads, against a server on loopback. The real hosts are never contacted."""

import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from npcfcov import InputError
from npcfcov.io.downloads import NAMES, PublicFiles

CONTENTS = {"a.txt": b"first\n" * 500, "b.txt": b"second\n" * 500}
FILES = PublicFiles(
    "owner/repository/commit", {k: hashlib.sha256(v).hexdigest() for k, v in CONTENTS.items()}
)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        name = self.path.removeprefix(f"/{FILES.source}/")
        fault, body = self.server.fault if name == "b.txt" else None, CONTENTS[name]
        self.send_response(404 if fault == "missing" else 200)
        if fault != "silently cut":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.upper() if fault == "altered" else body[:100] if fault else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.fault = [], None
        server.options = {"address": f"http://127.0.0.1:{server.server_port}", "retries": 0}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "cannot download"),
        ("silently cut", "cut short or altered"),
        ("altered", "cut short or altered"),
        ("missing", "404"),
    ],
)
def test_a_bad_download_is_never_kept_and_the_next_resumes(server, tmp_path, fault, cause):
    server.fault = fault
    with pytest.raises(InputError, match=f"b.txt: .*{cause}"):
        FILES.download(tmp_path, **server.options)
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt"]
    server.fault, server.asked = None, []
    paths = FILES.download(tmp_path, **server.options)
    assert {path.name: path.read_bytes() for path in paths} == CONTENTS
    assert server.asked == [f"/{FILES.source}/b.txt"]


def test_a_file_altered_later_is_refused_or_fetched_again(server, tmp_path):
    paths = FILES.download(tmp_path / "boss", **server.options)
    assert FILES.local([tmp_path]) == paths
    paths[0].write_bytes(b"first\n")
    with pytest.raises(InputError, match=r"a\.txt: it is cut short or altered"):
        FILES.local([tmp_path])
    FILES.download(tmp_path / "boss", **server.options)
    assert paths[0].read_bytes() == CONTENTS["a.txt"]
    paths[1].unlink()
    with pytest.raises(InputError, match=r"b\.txt is not there"):
        FILES.local([tmp_path])


def test_the_checksums_are_those_of_the_published_files(nseries):
    if not os.environ.get("NPCFCOV_BOSS"):
        pytest.skip("set NPCFCOV_BOSS to the folder of BOSS measurements")
    folders = [nseries, os.environ["NPCFCOV_BOSS"]]
    shared = [PublicFiles.named(name) for name in NAMES if name != "lrg"]
    assert [len(files.local(folders)) for files in shared] == [8, 336, 1, 2, 2]
