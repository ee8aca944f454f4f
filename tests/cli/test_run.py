"""The terminal, on a small workflow of shell commands with the real one's conventions."""

import json
import os
import signal
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from npcfcov import Covariance, Layout, Measurement, chi_squared
from npcfcov.cli import closing, main, run
from npcfcov.runtime.threads import Workers

SNAKEFILE = """
rule all:
    input: expand("results/x/figures/{sample}.png", sample=config["samples"]),
        "results/x/summary.tsv", "results/x/settings.json"

rule measure:
    output: "results/x/{sample}.h5"
    log: "results/x/logs/{sample}.log"
    params: then=lambda w: config["samples"][w.sample]
    shell: "echo 'warning: of both' > {log}; echo 'warning: of {wildcards.sample}' >> {log}; "
        "{params.then} 2>> {log}; touch {output}"

rule figure:
    input: "results/x/{sample}.h5"
    output: "results/x/figures/{sample}.png"
    shell: "touch {output}"

rule summary:
    output: "results/x/summary.tsv", "results/x/settings.json"
    params: list(config["samples"])
    shell: "cp table.tsv {output[0]}; touch {output[1]}"
"""
TABLE = """sample stand_in space comparison fitted mocks mean_diagonal mean_diagonal_error
a True real main False 12 0.25 0.5
a True real odd False 12 0.75 0.5
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Run with a shell command for each sample; return the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "workflow_root", lambda: tmp_path)
    monkeypatch.setattr(sys, "argv", sys.argv)
    monkeypatch.setattr(import_module("snakemake.shell"), "STDOUT", None)  # of an earlier test
    Path("Snakefile").write_text(SNAKEFILE)
    Path("table.tsv").write_text(TABLE.replace(" ", "\t"))
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def command(*flags, **samples):
        Path("c.yaml").write_text(f"samples: {samples}")
        usual = ["run", "--configfile", "c.yaml", "--cores", "1", "--scheduler", "greedy"]
        return main([*usual, *flags]), "".join(capfd.readouterr())

    yield command
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_a_run_ends_with_its_results_and_only_todays_warnings(command):
    status, text = command(a="true", b="true")
    assert status == 0
    assert "measurements  2/2" in text and "results/x/figures (2," in text
    assert "a (stand-in), real space   12 mocks   model 1.250 ± 0.500\n" in text
    assert text.count("of both") == 1 and "warning: of both [a, b]" in text
    assert len(text.splitlines()) < 20 and "\r" not in text
    report = Path("results/x/report.html")
    assert str(report) in text and "<html" in report.read_text()

    status, again = command(a="true", b="true")
    assert (status, "Nothing to be done" in again) == (0, True)
    assert all(part in again for part in ("1.250", "warning: of b [b]", str(report)))

    _, fewer = command("--no-report", a="true")
    assert "warning: of both [a]" in fewer and "of b " not in fewer and "figures (1," in fewer
    assert not report.exists()


def test_a_failure_shows_its_cause(command):
    status, text = command(a="ls absent")
    assert status == 1
    assert "absent" in text and "Failed in rule measure; see results/x/logs/a.log" in text
    assert "Finished in" not in text and "CalledProcessError" not in text


def test_snakemakes_own_output_is_a_flag_away(command):
    status, text = command("--dry-run", a="true")
    assert (status, "rule measure:" in text, "Finished in" in text) == (0, True, False)
    assert command("--list-target-rules", a="true")[1].split() == ["all", "summary"]
    _, text = command("--full-output", "--no-report", a="true")
    assert "localrule measure:" in text and "warning: of a" in text


def test_help_lists_snakemakes_options_and_ours(capsys):
    assert run.run(None, ["--help"]) == 0
    text = capsys.readouterr().out
    assert "--full-output" in text and "--rerun-triggers" in text


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run(command, number):
    Path("c.yaml").write_text("samples: {a: 'touch started; until [ -e go ]; do sleep 0.05; done'}")
    script = (
        "import pathlib, signal, sys; from npcfcov.cli import main, run;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "run.workflow_root = pathlib.Path.cwd; sys.exit(main())"
    )
    line = [sys.executable, "-c", script, "run", "--configfile", "c.yaml", "--cores", "1"]
    line += ["--scheduler", "greedy"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as job:
        while not Path("started").exists() and job.poll() is None:
            time.sleep(0.02)
        # Ctrl-C reaches the jobs too, and kill does not.
        (os.killpg if number == signal.SIGINT else os.kill)(job.pid, number)
        assert any("Stopping" in line for line in job.stderr)
        Path("go").touch()
        text = job.stderr.read()
    assert job.returncode == 128 + number
    assert "Stopped." in text and "Traceback" not in text
    assert not Path("results/x/figures/a.png").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb:\n\tc: 2\n", "line 3: a tab"),
        ("a: [1, 2\nb: 3\n", "line 2: expected ',' or ']'"),
        ("a:\n  b: 1\n  c: 2\n  b: 3\n", "line 4: the key 'b' is already given on line 2"),
        ('{\n\t"a": 1,\n\t"a": 2}', "line 3: the key 'a' is already given on line 2"),
        ("a: 1\nfiles: *.fits\n", "line 2: .* in quotes"),
        ("a: 1\nb: \x07\n", "line 2: special characters"),
        ("# nothing\n", "it holds no"),
    ],
)
def test_bad_yaml_is_named_with_its_line(tmp_path, text, message):
    from npcfcov.cli.syntax import require_valid_yaml

    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(ValueError, match=f"c.yaml[,:] {message}"):
        require_valid_yaml(tmp_path / "c.yaml")


def test_a_merged_key_may_be_given_again(tmp_path):
    from npcfcov.cli.syntax import require_valid_yaml

    (tmp_path / "c.yaml").write_text("a: &a {b: 1}\nc: {<<: *a, b: 2}\n")
    assert require_valid_yaml(tmp_path / "c.yaml") is None


@pytest.mark.parametrize("name", ["slurm", "default"])
def test_only_a_real_profile_of_the_users_hides_ours(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path(name).mkdir()
    given = ["--workflow-profile=slurm"] if name == "slurm" else []
    ours = str(run.workflow_root() / "profiles" / name)
    assert ours in run.snakemake_arguments(None, given)
    Path(name, "config.yaml").touch()
    assert ours not in run.snakemake_arguments(None, given)


def test_warnings_that_differ_in_their_numbers_share_a_line():
    files = [f"mock{i}.txt has 3 columns" for i in range(1000)]
    assert closing.warnings([], [*files, "off by 19%", "off by 2.5%", "other"])[1:] == [
        "warning: mock(0 to 999).txt has 3 columns [1000 alike]",
        "warning: off by (2.5, 19)% [2 alike]",
        "warning: other",
    ]


def test_no_progress_bar_in_redirected_output(capfd):
    Workers(1, progress=True).run(time.sleep, [1.05, 0.11], "waiting")
    assert capfd.readouterr().err == ""


def test_a_test_of_data_gives_its_headlines(tmp_path):
    layout = Layout.create([10, 20, 30, 40, 50], multiplets=["111"])
    data = [Measurement(layout, np.full((1, 4), x), np.zeros((1, 4))) for x in (1.0, 0.5)]
    result = chi_squared(data, [Covariance(np.eye(4), layout, layout)] * 2)
    (path := tmp_path / "a_chi2.json").write_text(json.dumps(result.record()))
    text = closing.results([closing.Job("chi2_a", None, [path], [])], None, 1)
    assert "χ² = 5.0 for 8 rows; by the χ² law: p = 0.76" in text
    assert ": 4.0\n" in text and "cross-patch χ²" in text
