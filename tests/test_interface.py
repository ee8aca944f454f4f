"""The public names, as a program and a type checker see them."""

import subprocess
import sys

import npcfcov


def test_every_name_and_both_modules_are_there_after_a_bare_import():
    code = (
        "import sys, npcfcov; import npcfcov.config.config_reader;"
        "assert 'numpy' not in sys.modules;"
        "npcfcov.basis.coupling, npcfcov.mocks.LognormalBox, npcfcov.Window"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(npcfcov, name) is not None for name in npcfcov.__all__)
    assert not hasattr(npcfcov, "absent")
