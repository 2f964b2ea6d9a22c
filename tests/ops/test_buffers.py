import threading
from collections import deque

import pytest
import torch

from vsr.ops.cpu.support import buffers, parallel

LARGE = (1024, 1024)


def test_memory_comes_back_only_when_its_last_view_is_gone(monkeypatch):
    monkeypatch.setattr(buffers, "_returned", deque())
    monkeypatch.setattr(buffers, "_idle", [])
    first = buffers.empty(LARGE).fill_(1)
    address, view = first.data_ptr(), first[5:].numpy()
    del first
    second = buffers.empty(LARGE).fill_(2)
    assert second.data_ptr() != address and (view == 1).all()
    del view
    assert buffers.empty((1000, 2000), torch.bfloat16).data_ptr() == address


def test_a_request_that_cannot_be_met_is_a_memory_error():
    with pytest.raises(MemoryError):
        buffers.empty((1 << 30, 1 << 20))


@pytest.fixture
def two_threads(monkeypatch):
    monkeypatch.setattr(parallel, "threads", 2)


def test_overlapped_work_runs_at_once_and_comes_in_order(two_threads):
    together = threading.Barrier(2, timeout=60)

    def squares(count):
        together.wait()  # both threads are taken, so the helper below must be done without
        return parallel.with_helpers(lambda n: n * n, range(count), 1)

    assert list(parallel.overlapped(squares, [3, 1, 0, 2], 3)) == [[0, 1, 4], [0], [], [0, 1]]


@pytest.mark.parametrize(("threads", "inside"), [(2, 1), (3, 1), (8, 8)])
def test_loops_are_split_only_where_whole_frames_leave_threads_free(monkeypatch, threads, inside):
    monkeypatch.setattr(parallel, "threads", threads)
    assert set(parallel.overlapped(lambda _: parallel.thread_count(), range(9), 3)) == {inside}
    assert parallel.thread_count() == threads


def test_an_error_in_any_thread_reaches_the_caller(two_threads):
    with pytest.raises(ZeroDivisionError):
        parallel.with_helpers(lambda n: 1 / n, range(-40, 1), 1)
    with pytest.raises(ZeroDivisionError):
        list(parallel.overlapped(lambda n: 1 / n, range(-3, 4), 3))
