"""One round of every fault. `benchmarks/faults.py` runs a thousand."""

from benchmarks import faults


def test_no_acknowledged_sample_is_lost_or_doubled(database_url):
    on_postgres = "://" in database_url
    replicas, workers, count = (2, 8, 11) if on_postgres else (1, 3, 9)
    outcome = faults.run(database_url, count, replicas, workers, seed=1)
    assert len(outcome.faults) == (5 if on_postgres else 4)
    assert outcome.acknowledged > count
    assert (outcome.missing, outcome.doubled, outcome.altered) == (0, 0, 0)
    assert (outcome.solver_failures, outcome.internal_errors) == (0, 0)
    assert outcome.truly_converged == outcome.sessions
