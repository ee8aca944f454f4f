"""Where the workflow and its presets are, in a checkout or in an installed package."""

from pathlib import Path

PRESETS = {
    "quick": "config.yaml",
    "paper": "paper.yaml",
    "test": "test.yaml",
    "nseries": "nseries_preset.yaml",
    "boss": "boss.yaml",
    "lrg": "lrg.yaml",
    "patchy_scatter": "patchy_scatter.yaml",
}


def workflow_root() -> Path:
    """The folder of the Snakefile: inside a wheel, or the checkout of an editable install."""
    package = Path(__file__).resolve().parents[1]
    return package / "pipeline" if (package / "pipeline").is_dir() else package.parents[1]
