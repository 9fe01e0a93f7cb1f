from collections import Counter

from benchmarks.fuzz_readers import damaged, outcome
from tests.support import needs


def test_a_damaged_file_is_read_or_refused():
    needs.module("pyuff")
    needs.module("openpyxl")
    counts = Counter(outcome(*damaged(1, number)) for number in range(1500))
    assert min(counts["read"], counts["refused"]) > 100
