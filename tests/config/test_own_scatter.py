from dataclasses import replace

import pytest
import yaml

from npcfcov.config.config_reader import read_config
from npcfcov.config.downloaded_files import scatter_tables
from npcfcov.core.errors import InputError
from npcfcov.runtime.locations import workflow_root


def test_the_patchy_preset_needs_its_tables_and_finds_a_model_for_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (workflow_root() / "config" / "patchy_scatter.yaml").read_text(encoding="utf-8")
    config = read_config(yaml.safe_load(text))
    with pytest.raises(InputError, match=r"patchy_north\.csv is not in data"):
        scatter_tables(config.downloads, config.samples)
    for cap in ("north", "south"):
        (tmp_path / f"patchy_{cap}.csv").touch()
    downloads = replace(config.downloads, folder=str(tmp_path))
    south = scatter_tables(downloads, config.samples)["scatter_patchy_south"]
    assert south["file"] == str(tmp_path / "patchy_south.csv")
    assert list(south["models"].values()) == ["south_box/redshift/main", "south/redshift/main"]
    with pytest.raises(InputError, match="no sample 'north_box'"):
        scatter_tables(downloads, {})
