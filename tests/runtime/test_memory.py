import pytest

from npcfcov.core.errors import InputError
from npcfcov.runtime import memory


def test_a_refusal_gives_the_size_the_limit_and_the_advice(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e9)
    memory.require_memory(1e9, "a mesh", "reduce mesh")
    with pytest.raises(InputError, match=r"a mesh takes 3\.0 GB, .* is 2\.0 GB: reduce mesh"):
        memory.require_memory(3e9, "a mesh", "reduce mesh")


def test_a_ulimit_lowers_the_limit(monkeypatch):
    monkeypatch.setattr(memory.resource, "getrlimit", lambda _: (10**8, -1))
    assert memory.memory_limit() == 10**8
