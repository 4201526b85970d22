import operator
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Inline, Runner


class ThreeWorkers(Inline):
    """Tags each result with the worker that computed it."""

    workers = 3

    def submit(self, task, inputs, place):
        future = Future()
        future.set_result((place % 3, task(*map(self.result, inputs))))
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


@pytest.mark.parametrize("threads", [1, 2, 3, 8])
def test_each_part_meets_its_own_argument_on_any_number_of_threads(threads):
    executor = Inline()
    executor.width = threads
    runner = Runner(executor)
    parts = Partitions.of_parts(runner, [runner.submit(int, k) for k in range(5)])
    tens = parts.map(operator.mul, 10)

    def paired(part, ten, offset):
        return part * ten + offset

    assert parts.gather(paired, tens, runner.submit(int, 1)) == [1, 11, 41, 91, 161]
    assert runner.get(parts.sum(paired, tens, 1)) == 305
    assert runner.get(tens.combine(tuple)) == (0, 10, 20, 30, 40)
    assert runner.get(tens.all_gather(tuple)) == (0, 10, 20, 30, 40)
    assert [runner.get(tens.part(k)) for k in range(5)] == [0, 10, 20, 30, 40]
    shares = [*map(runner.get, parts.by_thread(list))]
    assert len(shares) == min(threads, 5)
    assert sorted(part for share in shares for part in share) == [0, 1, 2, 3, 4]


def test_a_slow_block_does_not_hold_up_the_blocks_after_it():
    """Here each place has a thread of its own, as each worker of a cluster has."""
    last_has_run = threading.Event()

    def work(block):
        if block.stop == 9:
            last_has_run.set()
        return block.start > 0 or last_has_run.wait(10)

    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        executor = Inline()
        executor.width = 2
        executor.submit = lambda task, _, place: (first, second)[place % 2].submit(task)
        runner = Runner(executor, block_size=1)
        assert [*map(runner.get, runner.blocks("stage", 9, work))] == [True] * 9


def test_a_task_that_was_cancelled_when_the_threads_closed_counts_as_done():
    """Otherwise a stage's leader would wait for it, and keep the process from ending."""
    release = threading.Event()
    with Runner().on_threads() as runner:
        *_, queued = [runner.submit(release.wait, 10) for _ in range(runner.executor.width + 1)]
    release.set()
    assert runner.executor.is_done(queued.future(), 0.1)
