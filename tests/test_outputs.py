"""The checks in outputs.py notice what they are for."""

import base64

import pytest
from matplotlib.figure import Figure
from outputs import check_pictures_load, check_traceable

from npcfcov.io.provenance import write_json
from npcfcov.io.result_tables import write_table
from npcfcov.plots.style import save


def write(folder, ending, settings):
    path = folder / f"a{ending}"
    if ending == ".json":
        write_json(path, "fit", {}, settings)
    elif ending == ".tsv":
        write_table(path, [{"settings": settings, "x": 1.5}])
    else:
        save(Figure((3, 1)), [path], heading="", settings=settings)
    return path


@pytest.mark.parametrize("ending", [".png", ".pdf", ".json", ".tsv"])
def test_a_file_without_its_settings_is_noticed(ending, tmp_path):
    write(tmp_path, ending, {"name": 'a\t"(b\\ χ\n' * 20_000, "seed": 7})
    assert check_traceable(tmp_path) == {ending}
    write(tmp_path, ending, {"table": "summary.tsv"})
    with pytest.raises(AssertionError):
        check_traceable(tmp_path)


def test_a_broken_picture_is_noticed(tmp_path):
    picture = base64.b64encode(write(tmp_path, ".png", {}).read_bytes()).decode()
    images = f'<img alt="whole" src="data:image/png;base64,{picture}"><img alt="lost" src="a.png">'
    (tmp_path / "a.html").write_text(images)
    with pytest.raises(AssertionError) as error:
        check_pictures_load(tmp_path / "a.html", 1)
    assert str(error.value) == "['lost']"
