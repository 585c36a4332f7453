import threading
import time

import pytest

from dwave_houdayer.core.runtime import Runtime


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_results_keep_their_order_and_the_caller_is_one_of_the_threads(threads):
    barrier, used = threading.Barrier(threads), set()

    def square(item):
        used.add(threading.current_thread())
        barrier.wait(60)
        return item**2

    with Runtime(num_threads=threads) as runtime:
        assert runtime.map(square, range(12)) == [item**2 for item in range(12)]
    assert len(used) == threads and threading.current_thread() in used


def test_tasks_may_map_while_every_thread_is_busy():
    with Runtime(num_threads=2) as runtime:
        tasks = [runtime.submit(lambda: sum(runtime.map(abs, range(-9, 0)))) for _ in range(4)]
        assert [task.result(60) for task in tasks] == [45] * 4


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_reaches_the_caller_and_ends_the_rest(failing):
    begun = []

    def task(item):
        begun.append(item)
        if item == failing:
            raise ZeroDivisionError
        time.sleep(0.01)

    with Runtime(num_threads=2) as runtime, pytest.raises(ZeroDivisionError):
        runtime.map(task, range(1000))
    assert len(begun) < 1000


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_interleaved_tasks_take_all_their_steps_in_order(threads):
    taken = []

    def task(name, steps):
        for step in range(steps):
            taken.append((name, step))
            yield

    with Runtime(num_threads=threads) as runtime:
        runtime.interleave([task(name, 50 * name) for name in range(4)])
    assert sorted(taken, key=lambda each: each[0]) == [(n, step) for n in range(4) for step in range(50 * n)]
    assert threads > 1 or taken[:4] == [(1, 0), (2, 0), (3, 0), (1, 1)]
