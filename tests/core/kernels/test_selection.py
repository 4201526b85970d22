"""Choosing the largest few."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from app.core.kernels.selection import largest
from tests.core.test_contract import quick


@quick
@given(st.lists(st.sampled_from([-np.inf, 0.0, 1.0, 2.5]), max_size=12), st.integers(0, 14))
def test_largest_is_a_prefix_of_a_stable_sort(scores, count):
    ranked = sorted((k for k, s in enumerate(scores) if s > -np.inf), key=lambda k: -scores[k])
    assert largest(np.array(scores), count).tolist() == ranked[:count]
