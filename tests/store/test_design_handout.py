"""Who gets which of a step's proposals, where a change of design has a cost. The test plays the step."""

from contextlib import closing

import numpy as np
import pytest

from nextfreq.schemas.settings import SessionSettings, SettingsChange
from nextfreq.schemas.work import Ask, Failure, Leases
from nextfreq_service.greedy.situation import Proposal, Step
from nextfreq_service.sessions import intake, leases, lifecycle, planning, reading
from nextfreq_service.sessions.changes import change
from nextfreq_service.sessions.step_job import StepResult
from nextfreq_service.store.blobs import to_blob
from nextfreq_service.store.migrate import open_database


class Sweep:
    def __init__(self, database, ranked, **settings):
        self.database, self.ranked, self.frequencies = database, ranked, iter(np.linspace(1, 2, 500))
        wanted = SessionSettings(band=(1, 2), variables={"gap": (0, 9)}, **settings)
        self.id = lifecycle.create(database, wanted)[0].id

    def step(self, job):
        self.job = job
        proposals = tuple(Proposal(next(self.frequencies), "gap", (gap,)) for gap in self.ranked)
        return StepResult(Step({}, proposals), to_blob({}), None)

    def ask(self, worker, count=1):
        """The gaps that it holds."""
        for _ in range(2):
            planning.plan(self.database, self.id, self.step)
            self.held = leases.hand_out(self.database, self.id, Ask(worker=worker, count=count))[0].requests
        return [request.design["gap"] for request in self.held]

    def solve(self):
        intake.add_samples(
            self.database, self.id, [intake.Delivery(np.ones(1), r.id) for r in self.held], None
        )

    def fail(self, request):
        leases.report_failure(self.database, self.id, Failure(request_id=request.id))


@pytest.fixture
def database(database_url):
    with closing(open_database(database_url)) as opened:
        yield opened


def test_a_worker_gets_its_own_design_else_a_free_one_else_the_best(database):
    sweep = Sweep(database, [1, 1, 2, 2, 1, 2], design_cost=5)
    assert sweep.ask("a") == [1]
    sweep.solve()
    assert sweep.ask("b") == [2]
    sweep.solve()
    assert sweep.ask("b", 4) == [2, 2, 2, 1]
    assert sorted(sweep.job.designs.built.ravel()) == [1, 2]
    sweep.ranked = [1, 3]
    assert sweep.ask("c") == [3]
    leases.release(database, sweep.id, Leases(worker="c"))
    assert sweep.ask("d") == [3]
    sweep.ranked = [3, 1]
    assert sweep.ask("e") == [3]

    costless = Sweep(database, [1, 1, 2])
    assert costless.ask("a") + costless.ask("b") == [1, 1]


def test_no_more_is_handed_out_than_the_budget_allows(database):
    sweep = Sweep(database, [1] * 6, design_cost=5, max_samples=3)
    assert (sweep.ask("a", 2), sweep.ask("b", 2), sweep.ask("c")) == ([1, 1], [1], [])


def test_requests_share_their_attempts_until_their_design_has_a_sample(database):
    sweep = Sweep(database, [1] * 5, design_cost=5)
    sweep.ask("a", 5)
    for request in sweep.held:
        sweep.fail(request)
    (left,) = reading.requests(database, sweep.id)
    assert (left.state, left.id) == ("set_aside", sweep.held[2].id)
    sweep.ask("a")
    assert (sweep.job.designs.set_aside.tolist(), sweep.job.failure_streak) == ([[1]], 1)
    sweep.fail(sweep.held[0])
    assert [request.state for request in reading.requests(database, sweep.id)] == ["set_aside"] * 2

    sweep.ranked = [2] * 5
    sweep.ask("a")
    sweep.solve()
    sweep.ask("a", 5)
    for request in sweep.held:
        sweep.fail(request)
    assert [r.state for r in reading.requests(database, sweep.id) if r.design == {"gap": 2}] == ["queued"] * 5


def test_a_step_knows_the_design_that_was_asked_for_beside_the_one_that_was_built(database):
    sweep = Sweep(database, [1])
    sweep.ask("a")
    given = [intake.Delivery(np.ones(1), frequency=1.5, design={"gap": gap}) for gap in (3, 8)]
    answer = intake.Delivery(np.ones(1), sweep.held[0].id, design={"gap": 1.25})
    intake.add_samples(database, sweep.id, [*given, answer], None)
    change(database, sweep.id, SettingsChange(variables={"gap": (0, 5)}))
    sweep.ask("a")
    np.testing.assert_array_equal(sweep.job.samples.designs, [[3], [1.25]])
    np.testing.assert_array_equal(sweep.job.samples.asked_designs, [[np.nan], [1]])
