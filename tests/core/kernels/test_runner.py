from concurrent.futures import Future

import pytest

from app.core.kernels.runner import Inline, Runner


class ThreeWorkers(Inline):
    """Tags each result with the worker that computed it."""

    workers = 3

    def submit(self, task, inputs, place):
        future = Future()
        future.set_result(((place or 0) % 3, task(*map(self.result, inputs))))
        return future


def test_a_task_gets_the_copy_that_its_own_worker_computed():
    runner = Runner(ThreeWorkers())
    copies = runner.replicate(lambda: "shared")
    readers = [runner.submit(lambda copy: copy, copies, place=place) for place in range(5)]
    assert [*map(runner.get, readers)] == [(k % 3, (k % 3, "shared")) for k in range(5)]


@pytest.mark.parametrize("count", [0, 1, 2, 30])
def test_a_stream_gives_all_results_in_order_and_submits_few_ahead(count):
    submitted, found = [], []
    with Runner().on_threads() as runner:

        def tasks():
            for k in range(count):
                submitted.append(k)
                yield runner.submit(int, k)

        for result in runner.stream(tasks()):
            found.append(result)
            assert len(submitted) <= len(found) + runner.executor.width + 1
    assert found == [*range(count)]


def test_a_stream_raises_what_a_task_raised():
    with Runner().on_threads() as runner:
        results = runner.stream(runner.submit(int, text) for text in ("1", "x", "3"))
        assert next(results) == 1
        with pytest.raises(ValueError, match="'x'"):
            next(results)
