import itertools
import time

import pyarrow as pa
import pytest

from catcore.base.threads import threaded_map


@pytest.fixture(params=[1, 3], autouse=True)
def threads(request, monkeypatch):
    monkeypatch.setattr(pa, "cpu_count", lambda: request.param)


def test_results_keep_their_order_and_few_items_are_taken_ahead():
    def slow_when_even(number):
        time.sleep(0.01 * (number % 2 == 0))
        return number

    numbers = itertools.count()
    assert list(itertools.islice(threaded_map(slow_when_even, numbers), 6)) == list(range(6))
    assert next(numbers) <= 9


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(threaded_map(lambda number: 1 / number, [1, 0, 2], max_threads=1))
