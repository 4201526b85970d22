"""The model that the core's tests compare with dense numpy."""

import pytest

from app.core import build_model
from app.core.kernels.runner import Runner
from tests.core.dense import (
    RATINGS,
    UNCUT,
)


@pytest.fixture(scope="module")
def model():
    return build_model(RATINGS, UNCUT, runner=Runner(block_size=7))
