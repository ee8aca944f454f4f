import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of reference values."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def nseries():
    """The folder of encore's Nseries measurements, which are not ours to ship."""
    if not os.environ.get("NPCFCOV_NSERIES"):
        pytest.skip("set NPCFCOV_NSERIES to the folder of Nseries measurements")
    return Path(os.environ["NPCFCOV_NSERIES"]).resolve()
