import errno
import os
import socket

import pytest

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.runtime.folder_lock import hold_lock, locked


def test_a_second_run_is_kept_out(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another run is writing"):
        hold_lock(tmp_path)
    hold_lock(tmp_path)
    with pytest.raises(InputError, match="another run is writing"):
        hold_lock(tmp_path)


def test_without_flock_a_file_keeps_it_out_and_the_user_is_told(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr("fcntl.flock", flock)
    marker = tmp_path / ".running"
    marker.write_text(f"{socket.gethostname()} {2**22 + 1}")  # above any process's number
    with pytest.warns(InputWarning, match="has no locks"):
        hold_lock(tmp_path)
    with pytest.raises(InputError, match="another run"):
        hold_lock(tmp_path)
    marker.write_text(f"elsewhere {2**22 + 1}")
    with pytest.raises(InputError, match=r"elsewhere.*delete"):
        hold_lock(tmp_path)
