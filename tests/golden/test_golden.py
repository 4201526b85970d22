"""No answer changes by accident. `answers.py` says how to record an intended change."""

import json

import pytest

from tests.golden.answers import answers_of, file_of
from tests.golden.sites import SITES


@pytest.mark.parametrize("site", SITES)
def test_the_answers_are_the_recorded_ones(site, tmp_path):
    recorded, found = json.loads(file_of(site).read_text()), answers_of(site, tmp_path)
    assert found.keys() == recorded.keys()
    for request, rows in recorded.items():
        expected = [[item, pytest.approx(x, rel=2e-3, abs=1e-6), text] for item, x, text in rows]
        assert found[request] == expected, request
