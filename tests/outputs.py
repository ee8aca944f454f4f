"""Checks of a finished run: its files can be traced, and its pages show their pictures."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from PIL import Image

import npcfcov
from npcfcov.io.result_tables import read_rows


def _in_png(path):
    with Image.open(path) as image:
        return [json.loads(image.info["Comment"])]


def _in_pdf(path):
    text = re.search(rb"(?s)/Subject\s*\(((?:\\.|[^\\)])*)\)", path.read_bytes())[1]
    return [json.loads(re.sub(rb"\\([\\()])", rb"\1", text))]


_RECORDS = {
    ".png": _in_png,
    ".pdf": _in_pdf,
    ".json": lambda path: [json.loads(path.read_bytes())],
    ".tsv": lambda path: [x | {"settings": json.loads(x["settings"])} for x in read_rows(path)],
}


def check_traceable(folder):
    """Each figure, table and JSON file in `folder` has the versions, and settings with numbers.

    Returns the endings of the files that it found.
    """
    paths = [
        path
        for path in Path(folder).rglob("*")
        if path.suffix in _RECORDS
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    assert paths
    for path in paths:
        records = _RECORDS[path.suffix](path)
        assert records, path
        for record in records:
            assert record["package_version"] == npcfcov.__version__, path
            assert int(record["format_version"]) >= 1, path
            # A file's name alone would not do.
            assert re.search(r"[:\[] ?\d", json.dumps(record["settings"])), path
    return {path.suffix for path in paths}


# With these the browser asks nothing of the network, and could not find a host if it did.
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=20000", "--dump-dom"),
)
# The browser's clock stands still while anything loads, so this runs when the page has settled.
_PROBE = b"""<script>addEventListener("load", () => setTimeout(() => {
  const pictures = [...document.images].map(one => ({
    name: one.alt, pixels: one.naturalWidth, shown: one.getBoundingClientRect().width}));
  document.documentElement.innerHTML = "<pre id=pictures></pre>";
  document.getElementById("pictures").textContent = JSON.stringify(pictures);
}, 5000))</script>"""


def pictures_in(page):
    """Each picture's name, own width and width on the screen, in Chromium. Skips without that.

    A copy of the `page` is opened, with a script at its end, so its pictures must be inside it.
    """
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # who cannot start it in its sandbox
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (copy := Path(folder, "page.html")).write_bytes(Path(page).read_bytes() + _PROBE)
        flags = [*_FLAGS, f"--user-data-dir={folder}/profile", *["--no-sandbox"] * is_root]
        done = subprocess.run(
            [browser, *flags, copy.as_uri()], capture_output=True, text=True, timeout=300
        )
    found = re.search(r'<pre id="pictures">(.*?)</pre>', done.stdout)
    assert found, done.stderr[-2000:]
    return json.loads(html.unescape(found[1]))


def check_pictures_load(page, count):
    """The `page` opens on `count` figures, and has no broken picture."""
    pictures = pictures_in(page)
    broken = [one["name"] for one in pictures if not one["pixels"]]
    assert not broken, broken
    assert sum(one["pixels"] > 500 and one["shown"] > 100 for one in pictures) == count, pictures
