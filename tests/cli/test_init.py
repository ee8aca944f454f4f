import re
from argparse import ArgumentParser

import pytest
import yaml

from npcfcov.cli import init
from npcfcov.config.config_reader import read_config
from npcfcov.core.errors import InputError


def write(*arguments):
    init.add_options(parser := ArgumentParser())
    init.run(parser.parse_args(list(map(str, arguments))))


@pytest.mark.parametrize("kind", init.KINDS)
def test_a_config_is_valid_as_written_and_with_its_options_on(tmp_path, kind):
    write(kind, "-o", tmp_path / "c.yaml")
    text = (tmp_path / "c.yaml").read_text()
    with_options, count = re.subn(r"^( +)# (\w+:)", r"\1\2", text, flags=re.M)
    assert count
    for one in (text, with_options):
        assert list(read_config(yaml.safe_load(one)).samples) == ["mine"]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "c.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write("-o", tmp_path / "c.yaml")
    assert (tmp_path / "c.yaml").read_text() == "mine"
