import threading

import pytest

from cws import InputError
from cws.runtime.models.base import CHUNK
from cws.runtime.segmenter.threads import in_chunks

BATCHES = [
    [f"{batch} {line}".ljust(CHUNK // 3) for line in range(size)] for batch, size in enumerate([20, 1, 0, 50, 7])
]
LINES = [line for batch in BATCHES for line in batch]


@pytest.mark.quick
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("ahead", [False, True])
def test_the_lines_before_a_bad_one_are_answered_in_order(threads, ahead):
    def source():
        yield from BATCHES
        raise InputError("a bad byte")

    found = []
    with pytest.raises(InputError, match="a bad byte"):
        for chunk in in_chunks(list, source(), threads, ahead):
            found += chunk
    assert found == LINES


@pytest.mark.parametrize("ahead", [False, True])
def test_a_batch_is_answered_before_the_next_is_read_unless_it_may_read_ahead(ahead):
    found, behind = [], []

    def source():
        for batch in BATCHES:
            yield batch
            behind.append(bool(batch) and batch[-1] not in found)

    for chunk in in_chunks(list, source(), 2, ahead):
        found += chunk
    assert found == LINES
    assert any(behind) == ahead


def test_chunks_are_worked_on_at_once():
    meeting = threading.Barrier(2)
    arrivals = in_chunks(lambda _: meeting.wait(30), [["a" * CHUNK] * 2], 2)
    assert sorted(arrivals) == [0, 1]
