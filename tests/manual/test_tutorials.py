"""The tutorials and the derivation, run from top to bottom in an empty folder."""

import json
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from npcfcov.cli import main

pytestmark = pytest.mark.filterwarnings("error::npcfcov.InputWarning")
DOCS = Path(__file__).parents[2] / "docs"
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


def is_like(shown, printed):
    """Whether two lines have the same words, and the same numbers but for rounding."""
    expected, found = (list(map(float, NUMBER.findall(one))) for one in (shown, printed))
    return NUMBER.split(shown) == NUMBER.split(printed) and found == pytest.approx(
        expected, rel=0.1
    )


@pytest.fixture
def follow(tmp_path, monkeypatch, capfd):
    """Run a page's Python and its commands, which must print what it shows; return its names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", sys.argv)

    def follow(page):
        names = {}
        blocks = re.findall(r"```(python|console)\n(.*?)```", (DOCS / page).read_text(), re.S)
        for language, text in blocks:
            if language == "python":
                exec(text, names)
                continue
            command, _, shown = text.replace("\\\n", "").partition("\n")
            capfd.readouterr()
            assert main(shlex.split(command)[2:]) == 0
            printed, warnings = capfd.readouterr()
            assert shown or "warning" not in warnings
            for line in set(shown.splitlines()) - {"…"}:
                assert any(is_like(line, one) for one in printed.splitlines()), line
        return names

    return follow


def test_the_papers_figures(follow):
    names = follow("tutorials/paper.md")
    found, wrong = names["found"], names["npcfcov"].summary(names["wrong"], names["mocks"])
    assert abs(found["mean_diagonal"]) < 3 * found["mean_diagonal_error"]
    assert 1.5 < wrong["mean_diagonal"] < 2.5
    assert Path("five.png").exists() and Path("six.png").exists()


def test_from_a_catalogue_to_a_covariance(follow):
    names = follow("tutorials/survey.md")
    assert names["measurement"].settings["method"] == "pooled"
    chi2 = names["zeta"] @ np.linalg.solve(np.loadtxt("cov.txt"), names["zeta"])
    assert 25 < chi2 < 90  # of 50 rows, which a right covariance misses once in 500
    assert Path("config.yaml").exists()


def test_from_a_catalogue_to_a_significance(follow):
    if not (folder := os.environ.get("NPCFCOV_LRG")):
        pytest.skip("set NPCFCOV_LRG to the folder of the tutorial's two files")
    for path in Path(folder).glob("pix*.dat"):
        shutil.copy(path, ".")
    follow("tutorials/significance.md")
    right, spoilt = (json.loads(Path(one).read_text()) for one in ("lrg/chi2.json", "spoilt.json"))
    assert spoilt["p"] < 1e-30 and spoilt["signal_p"] == pytest.approx(right["signal_p"], abs=0.02)


def test_the_derivation(follow, reference):
    shutil.copy(reference / "covariance" / "lognormal_power.txt", "pk.txt")
    assert follow("derivation.md")["slow"] > 0
