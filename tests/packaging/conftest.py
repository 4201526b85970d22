import os

import pytest


@pytest.fixture(autouse=True)
def wanted():
    if not os.environ.get("SFR_TEST_PACKAGING"):
        pytest.skip("installs the package afresh, which is slow; set SFR_TEST_PACKAGING=1")
