from npcfcov.cli.closing import Job, results
from npcfcov.io.result_tables import write_table


def test_the_closing_lines_give_the_name_that_a_model_has_in_the_figures(tmp_path):
    row = {"space": "real", "comparison": "main", "stand_in": False, "fitted": False, "mocks": 9}
    row |= {"model": "model", "mean_diagonal": 0.25, "mean_diagonal_error": 0.5}
    names = {"a": "Gaussian box", "b": "Our model, no fit", "c": "Gaussian box"}
    rows = [row | {"sample": sample, "model_name": name} for sample, name in names.items()]
    write_table(tmp_path / "summary.tsv", rows)
    text = results([Job("summary", None, [tmp_path / "summary.tsv"], [])], None, 1)
    assert text.count("model 1.250 ± 0.500") == 3
    assert '"model" is "Gaussian box" for a, c.' in text
