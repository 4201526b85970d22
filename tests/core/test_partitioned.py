"""The facts about a partitioned log."""

import time
from concurrent.futures import ThreadPoolExecutor

from app.core.interactions.partitioned import Partitioned
from app.core.kernels.runner import Inline, Runner
from tests.core.dense import RATINGS


class Slow(Inline):
    def __init__(self):
        self.names = []

    def submit(self, task, inputs, place):
        self.names.append(str(task))
        time.sleep(0.05)
        return super().submit(task, inputs, place)


def test_a_fact_that_several_stages_ask_for_at_the_same_time_is_computed_once():
    executor = Slow()
    log = Partitioned.of(RATINGS, Runner(executor))
    with ThreadPoolExecutor(4) as stages:
        lengths = list(stages.map(len, [log] * 4))
    assert lengths == [len(RATINGS)] * 4
    assert executor.names.count("_size") == 1
