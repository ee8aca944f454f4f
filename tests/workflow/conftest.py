import os
import subprocess
import sys

import pytest
import yaml


class Workflow:
    """``npcfcov run`` in a folder of its own."""

    def __init__(self, parent):
        (folder := parent / "a folder").mkdir()
        # Without bytecode, every job would compile the library again.
        self.environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        self.folder, self.results = folder, folder / "results" / "custom"
        self.command = [sys.executable, "-m", "npcfcov", "run", "--cores", "2"]
        self.command += ["--full-output", "--no-report"]

    def configure(self, **samples):
        config = {"bins": {"min": 20, "max": 100, "count": 4}, "samples": samples}
        (self.folder / "my config.yaml").write_text(yaml.safe_dump(config))
        return [*self.command, "--configfile", "my config.yaml"]

    def run(self, command, *, fails=False):
        done = subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert bool(done.returncode) == fails, done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout + done.stderr

    def measured(self):
        """When each mock's measurement was written."""
        return {
            path: path.stat().st_mtime_ns for path in self.results.glob("*/*/measurements/*.h5")
        }


@pytest.fixture(scope="session")
def workflow_in():
    return Workflow


@pytest.fixture
def workflow(tmp_path):
    return Workflow(tmp_path)
