"""``npcfcov analyse``: its answer, its page, and that it resumes and is never stale."""

import json
import os
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from outputs import check_pictures_load, check_traceable

import npcfcov
from npcfcov.cli import analyse, main
from npcfcov.mocks import Footprint, TargetLognormalBox

NAME = "<i>galaxies.npy"
ROWS = "--bins 15 45 4 --lmax 1 --threads 1"
COMMAND = f"analyse {NAME} --randoms randoms.npy {ROWS} -o out"


@pytest.fixture(scope="module")
def finished(tmp_path_factory, reference):
    """A folder with a small clustered survey, once it has been analysed."""
    sky = Footprint(
        ra=(0, 25), dec=(0, 25), redshift=(0.3, 0.45), density=(2e-4,) * 2, omega_m=0.31
    )
    spectrum = npcfcov.read_spectrum(reference / "covariance" / "lognormal_power.txt")
    box = TargetLognormalBox(spectrum, box=sky.box, mesh=np.ceil(sky.box / 15), nbar=sky.nbar)
    galaxies = sky.cut(box.draw(1, 0), redshift_space=False, seed=1, index=0)
    randoms = sky.randoms(density_ratio=2, seed=1, index=0)
    with chdir(folder := tmp_path_factory.mktemp("analyse")):
        for name, points in (NAME, galaxies), ("randoms.npy", randoms):
            np.save(name, np.c_[points.positions, points.weights])
        assert main(COMMAND.split()) == 0
    return folder


@pytest.fixture
def run(finished, tmp_path, monkeypatch, capsys):
    """Run a command line in a copy of that folder; return its status and what it printed."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda line=COMMAND: (main(line.split()), "".join(capsys.readouterr()))


def answer(path="out/chi2.json"):
    return json.loads(Path(path).read_text())


def test_it_gives_what_the_three_commands_give(run):
    files, rows = f"{NAME} --randoms randoms.npy", "--bins 15 45 4 --threads 1"
    how = "--method pooled --disconnected counts --regions auto"
    physics = "--response 1.65 --tree-bias 2 --damping none"
    assert run(f"measure {files} {how} {rows} --lmax 2 -o z.h5")[0] == 0
    assert (
        run(f"model --data {files} {physics} --noise-of z.h5 {ROWS} --parity odd -o c.h5")[0] == 0
    )
    assert run("chi2 --data z.h5 --covariance c.h5 -o chi2.json")[0] == 0
    for key in ("chi2", "signal", "signal_error", "signal_p", "noise_per_row", "far_share"):
        assert answer()[key] == pytest.approx(answer("chi2.json")[key], rel=1e-3)
    assert answer()["warnings"] == answer()["unchecked"] == []


def test_the_page_starts_with_the_answer_and_keeps_names_as_text(finished):
    page, values = (finished / "out/index.html").read_text(), answer(finished / "out/chi2.json")
    first = page[page.index("<h1>") : page.index("<table>")]
    assert f"{values['signal']:z.1f} ± {values['signal_error']:.1f}" in first
    assert "&lt;i&gt;galaxies" in page and "<i>" not in page
    assert page.count("<img") == len(list(finished.glob("out/figures/*.png"))) == 3


def test_every_file_can_be_traced(finished):
    assert check_traceable(finished / "out") == {".json", ".pdf", ".png"}


def test_the_pictures_load_in_a_browser(finished):
    check_pictures_load(finished / "out/index.html", 3)


def test_a_second_run_keeps_both_steps_and_one_cut_short_resumes(run, monkeypatch):
    before = answer()
    status, text = run()
    assert (status, text.count("is up to date"), answer()) == (0, 2, before)

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    Path("out/covariance.h5").write_bytes(b"cut short")
    with monkeypatch.context() as patch:
        patch.setattr(analyse, "data_covariance", interrupt)
        assert run()[0] == 130
    status, text = run()
    assert (status, text.count("is up to date")) == (0, 1)
    assert answer()["signal"] == pytest.approx(before["signal"])


def test_other_points_under_the_same_name_and_date_leave_no_old_answer(run, monkeypatch):
    before, stat = answer(), Path(NAME).stat()
    points = np.load(NAME)
    np.save(NAME, points * [1, 1, 1, 0] + np.outer(np.resize([1, 1.2], len(points)), [0, 0, 0, 1]))
    os.utime(NAME, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    with monkeypatch.context() as patch:
        patch.setattr(npcfcov.Estimator, "measure", lambda *_, **__: npcfcov.Layout.create([1]))
        assert run()[0] == 1
    assert not [
        *Path("out").glob("*.json"),
        *Path("out").rglob("*.png"),
        *Path("out").glob("*.html"),
    ]
    assert not Path("out/covariance.h5").exists()
    assert run()[0] == 0 and answer()["chi2"] != pytest.approx(before["chi2"])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("sky.txt --randoms sky.txt -o new", "--omega-m"),
        ("sky.txt --randoms sky.txt --omega-m 31 -o new", "--omega-m must be"),
        ("sky.txt --randoms absent.txt -o new", "--randoms: 'absent.txt' does not exist"),
        ("sky.txt --randoms sky.txt --lmax 0 -o new", "--lmax must be 1 or more"),
        ("sky.txt --randoms sky.txt -o sky.txt", "cannot write it"),
        ("out/measurement.h5 --randoms sky.txt -o out", "it is an input too"),
    ],
)
def test_refusals(run, more, message):
    np.savetxt("sky.txt", [[10, 10, 0.5], [11, 12, 0.4]], header="ra dec redshift")
    status, text = run(f"analyse {more}")
    assert status == 1 and message in text and "Traceback" not in text
    assert Path("out/chi2.json").exists() and not Path("new/chi2.json").exists()
