"""How far the test preset's survey mocks move with other builds of the libraries, at one seed.

pip install --no-deps --target other ducc0==0.41.0
python benchmarks/seeds.py other
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from npcfcov.config.config_reader import read_config
from npcfcov.runtime.locations import workflow_root
from npcfcov.sample import Sample
from npcfcov.sample.drawn_mocks import draw_galaxies, mock_generator
from npcfcov.sample.input_spectrum import base_spectrum

MOCKS = 8


def drawn() -> dict[str, np.ndarray]:
    """The galaxies of each box, and those of the survey that is cut from it."""
    config = read_config(yaml.safe_load((workflow_root() / "config" / "test.yaml").read_text()))
    sample = Sample.restore(config.samples["patchy_standin"].settings)
    generator, found = mock_generator(sample, base_spectrum(sample.spectrum)), {}
    for index in range(MOCKS):
        found[f"box{index}"] = generator.draw(sample.seed, index).positions
        (survey,) = draw_galaxies(sample, generator, index, sample.spaces)
        found[f"survey{index}"] = survey.positions
    return found


def main(other: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = os.pathsep.join(filter(None, [other, os.environ.get("PYTHONPATH")]))
        command = [sys.executable, __file__, "--save", file := Path(scratch, "theirs.npz")]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)
        ours, theirs = drawn(), dict(np.load(file))
    for index in range(MOCKS):
        moved = np.linalg.norm(ours[f"box{index}"] - theirs[f"box{index}"], axis=1)
        gained = len(theirs[f"survey{index}"]) - len(ours[f"survey{index}"])
        print(
            f"mock {index}: {(moved > 1).sum()} of {len(moved)} change cell, the rest move "
            f"by up to {moved[moved <= 1].max():.0e} Mpc/h, and the survey gains {gained}"
        )


if __name__ == "__main__":
    np.savez(sys.argv[2], **drawn()) if sys.argv[1] == "--save" else main(sys.argv[1])
