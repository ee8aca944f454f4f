"""``npcfcov chi2``."""

import json
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pytest

from npcfcov import (
    InputError,
    Layout,
    Measurement,
    write_covariance,
    write_encore,
    write_measurement,
)
from npcfcov.cli import chi2
from npcfcov.significance import chi_squared

pytestmark = pytest.mark.filterwarnings("ignore::npcfcov.InputWarning")
BOTH = "--data north.zeta_4pcf.txt south.h5 --covariance c0.h5 c1.h5"


def run(line):
    chi2.add_options(parser := ArgumentParser())
    chi2.run(parser.parse_args([*line.split(), "-o", "out.json"]))
    return json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture
def drawn(toy, tmp_path, monkeypatch):
    """The data and four mocks of two patches, the first as encore's files."""
    monkeypatch.chdir(tmp_path)
    whole, vectors = Layout.create(toy.layout.edges, lmax=3), [toy.draw(k, 5) for k in range(2)]
    for k, (name, write, end) in enumerate(
        (("north", write_encore, ""), ("south", write_measurement, ".h5"))
    ):
        write_covariance(f"c{k}.h5", toy.covariances[k])
        for index, vector in enumerate(vectors[k]):
            zeta = np.zeros(whole.shape)
            zeta.flat[whole.rows(toy.layout)] = vector
            path = f"m{k}/{index}" if index else name
            write(path + end, Measurement(whole, zeta, 0 * zeta))
    return vectors


def test_the_command_gives_what_the_library_does(toy, drawn, capsys):
    np.savetxt("template.txt", template := toy.draw(0))
    found = run(f"{BOTH} --mocks m0 m1 --modes 2 --template template.txt --figures figures")
    data, mocks = [one[0] for one in drawn], [one[1:] for one in drawn]
    expected = chi_squared(data, toy.covariances[:2], mocks=mocks, modes=2, template=template)
    for key in ("chi2", "rows", "mocks_below", "t2", "t2_p", "cross", "null_chi2", "amplitude"):
        assert found[key] == pytest.approx(expected[key])
    assert f"χ² = {expected['chi2']:.1f} for 40 rows" in capsys.readouterr().out
    assert {p.stem for p in Path("figures").iterdir()} == {"data_vector", "histogram", "modes"}
    assert run("--data north --covariance c0.h5 --model north.zeta_4pcf.txt")["chi2"] == 0


def test_how_mocks_map_onto_patches(drawn):
    files = " ".join(f"m1/{index}.h5" for index in range(1, 5))
    each = run(f"{BOTH} --mocks m0 m1")
    assert run(f"{BOTH} --mocks m0 --mocks {files}")["mock_chi2"] == each["mock_chi2"]
    guessed, named = run(f"{BOTH} --mocks {files}"), run(f"{BOTH} --mocks m1 --mocks-of 2")
    assert (each["mocks"], guessed["mocks"], named["mocks"]) == (4, 2, 2)
    assert any("taken to imitate north" in text for text in guessed["warnings"])
    assert not any("imitate" in text for text in named["warnings"])
    assert named["mock_checks"][0]["mean"] == pytest.approx(each["mock_checks"][1]["mean"])


def test_refusals(drawn):
    np.savetxt("short.txt", np.ones(7))
    for line, cause in (
        ("--data north south.h5 --covariance c0.h5", "its own covariance"),
        ("--data m1 --covariance c0.h5", "m1: it holds several"),
        (f"{BOTH} --mocks m0/1.zeta_4pcf.txt m1/1.h5", "unclear"),
        (f"{BOTH} --mocks m0 m1 .", "unclear"),
        (f"{BOTH} --mocks m0 --mocks-of 3", "from 1 to 2"),
        (f"{BOTH} --mocks m0 m1 --modes 4", "too few mocks"),
        (f"{BOTH} --compression variance", "needs --modes"),
        (f"{BOTH} --model short.txt", "short.txt: it holds 7 × 1"),
    ):
        with pytest.raises(InputError, match=cause):
            run(line)
    assert not Path("out.json").exists()
