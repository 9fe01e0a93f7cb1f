"""Sessions with design variables over plain HTTP, on each database."""

import io
import time
from collections import Counter

import numpy as np

from nextfreq.arrays import to_npy, to_npz
from tests.support.designs import BAND, GAP, resonator, worst_error
from tests.support.wire import Wire, as_json, refusal

SHIFT = {"name": "shift", "min": -1, "max": 1}


class DesignWire(Wire):
    def __init__(self, http, **settings):
        super().__init__(http, **{"band": BAND, "variables": [GAP], "tol": 1e-2, **settings})

    def solve(self, request, truth=resonator):
        return self.tell(request, truth(request["frequency"], request["design"]["gap"])).raise_for_status()

    def finish(self, truth=resonator):
        while requests := self.ask():
            self.solve(requests[0], truth)
        return self.get()

    def give(self, frequency, value=1.0, **more):
        return self.post("/samples", samples={"frequency": frequency, **as_json(value), **more})

    def fail(self, request):
        return self.post("/failures", request_id=request["id"], message="no mesh").raise_for_status().json()

    def patch(self, **changes):
        return self.http.patch(self.path, json=changes)

    def evaluate(self, frequencies, **design):
        while self.get()["fitting"]:
            pass
        answer = (
            self.post("/evaluate", frequencies=list(frequencies), design=design).raise_for_status().json()
        )
        return np.array(answer["re"]) + 1j * np.array(answer["im"])


def rounded(design):
    return {name: float(f"{value:.6g}") for name, value in design.items()}


def test_a_sweep_converges_and_goes_on_over_other_ranges_and_to_a_required_design(http):
    wire = DesignWire(http, variables=[GAP | {"unit": "mm"}])
    session = wire.finish()
    count, designs = session["sample_count"], {sample["design"]["gap"] for sample in wire.samples()}
    assert (session["status"], session["design_count"]) == ("converged", len(designs))
    assert f"after {count} samples of {len(designs)} designs" in session["summary"]
    assert {event["design"]["gap"] for event in wire.events("sample")} == designs
    assert worst_error(wire.evaluate) < 1e-2

    assert wire.patch(variables={"gap": [0.1, 0.6]}).json()["variables"][0]["unit"] == "mm"
    assert wire.finish()["status"] == "converged"
    assert worst_error(wire.evaluate, gaps=(0.3, 0.6)) < 1e-2
    assert wire.events("changed")[0]["message"] == "gap = 0.1 to 0.6 mm"

    for _ in range(2):
        assert wire.post("/require", design={"gap": 0.512}).json()["required_designs"] == [{"gap": 0.512}]
    assert wire.finish()["status"] == "converged"
    assert {"gap": 0.512} in [sample["design"] for sample in wire.samples()]

    # A wrong sample outside the narrowed range is kept, and no longer counts.
    wire.give(2.0, 100, design={"gap": 0.55})
    assert wire.patch(variables=GAP).json()["required_designs"] == []
    assert wire.finish()["status"] == "converged"
    assert worst_error(wire.evaluate) < 1e-2
    assert wire.samples()[-1]["number"] == wire.get()["sample_count"]


def test_wavelengths_under_the_physics_convention(http):
    def truth(wavelength, gap):
        return np.conj(resonator(3000 / wavelength, gap))

    wire = DesignWire(
        http, band=(1000, 3000), unit="nm", time_convention="physics", required_frequencies=1550
    )
    assert wire.finish(truth)["status"] == "converged"
    assert worst_error(wire.evaluate, truth, band=(1000, 3000)) < 1e-2
    assert 1550 in [sample["frequency"] for sample in wire.samples()]


def test_bad_designs_are_refused_and_change_nothing(http):
    wire = DesignWire(http, variables=[GAP, SHIFT])
    for design, words in [
        (None, "samples[0].design: give a value for gap and shift"),
        ({"gap": 0.2}, "give a value for shift"),
        ({"gap": 0.2, "shift": 0, "len": 1}, "no variable 'len'; the session has gap, shift"),
        ({"gap": 200, "shift": 0}, "samples[0].design.gap: 200 lies outside 0.1 to 0.3"),
        ({"gap": "0.2", "shift": 0}, "valid number"),
    ]:
        assert words in refusal(wire.give(2.0, design=design), 422)
    (request,) = wire.ask()
    assert "lies outside -1 to 1" in refusal(wire.tell(request, 1.0, design={"gap": 0.2, "shift": -2}), 422)
    assert "make a new session" in refusal(wire.patch(variables={"len": [0, 1]}), 422)
    assert "lies outside" in refusal(wire.post("/require", design={"gap": 1, "shift": 0}), 422)
    assert "sweep of one design" in refusal(wire.patch(max_gap=0.1), 422)
    assert (wire.get()["sample_count"], wire.events("changed")) == (0, [])

    plain = Wire(http)
    sample = {"frequency": 2.0, "design": {"gap": 0.2}, **as_json(1.0)}
    assert "has no variables" in refusal(plain.post("/samples", samples=sample), 422)
    assert "with variables" in refusal(plain.post("/require", design={"gap": 0.2}), 422)


def test_samples_are_told_apart_by_their_exact_design(http):
    wire = DesignWire(http, variables=[GAP, SHIFT])
    designs = [{"gap": 0.1 + 0.2 / 3, "shift": 0.0}, {"gap": np.nextafter(0.1 + 0.2 / 3, 1), "shift": 0.0}]
    for design in (*designs, *designs, {"shift": -0.0, "gap": designs[0]["gap"]}):
        session = wire.give(2.0, design=design).raise_for_status().json()
    assert (session["sample_count"], session["design_count"]) == (2, 2)
    query = {"frequency": 2.5, "design": "shift:-0.5,gap:0.25"}
    http.post(f"{wire.path}/samples.npy", params=query, content=to_npy(np.ones(1))).raise_for_status()
    assert [sample["design"] for sample in wire.samples()] == [*designs, {"gap": 0.25, "shift": -0.5}]

    assert wire.post("/samples/2/retract").json()["design_count"] == 2
    assert wire.events("retracted")[0]["design"] == designs[1]
    with np.load(io.BytesIO(http.get(f"{wire.path}/samples.npz").content)) as arrays:
        assert (list(arrays["gap"]), list(arrays["shift"])) == ([designs[0]["gap"], 0.25], [0, -0.5])


def test_a_rounded_design_is_an_echo_and_another_is_the_one_really_built(http):
    variables = {"gap": [0.1 + 1e-8, 0.3 + 1e-8], "shift": [-1 - 1e-8, -0.5 - 1e-8]}
    wire = DesignWire(http, variables=variables)
    first, second, third, fourth = wire.ask(count=4)
    assert all(rounded(request["design"]) != request["design"] for request in (first, second, fourth))
    built = {"gap": 0.1234, "shift": -0.75}
    for _ in range(2):
        wire.tell(first, 1.0, design=rounded(first["design"])).raise_for_status()
        wire.give(second["frequency"], design=rounded(second["design"])).raise_for_status()
        wire.tell(third, 1.0, design=built).raise_for_status()
        wire.tell(fourth, 1.0, design=rounded(fourth["design"]), exact_frequency=True).raise_for_status()
    assert [(sample["request_id"], sample["design"]) for sample in wire.samples()] == [
        (first["id"], first["design"]),
        (second["id"], second["design"]),
        (third["id"], built),
        (fourth["id"], rounded(fourth["design"])),
    ]
    assert "frequency and design alone" in refusal(wire.tell(third, 1.0), 409)


def test_a_request_keeps_its_design_through_a_takeover_and_a_narrowed_range(http):
    wire = DesignWire(http, lease_seconds=0.05)
    (request,) = wire.ask("slow")
    wire.give(request["frequency"], design={"gap": 0.2345})  # another design answers nothing
    time.sleep(0.1)
    assert wire.ask("quick") == [request]
    assert wire.events("expired")[0]["design"] == wire.get("/requests")[0]["design"] == request["design"]
    wire.patch(variables={"gap": [5, 6]}).raise_for_status()
    assert 5 <= wire.ask("quick")[0]["design"]["gap"] <= 6
    for value in (1.0, 1.1):
        wire.tell(request, value, design=request["design"]).raise_for_status()
    assert wire.get()["sample_count"] == 3


def test_workers_stay_on_their_own_designs_and_within_the_budget(http):
    wire = DesignWire(http, variables=[GAP, SHIFT], design_cost=10, max_samples=16, tol=1e-9)
    visits = {"left": [], "right": []}
    while held := {worker: requests[0] for worker in visits if (requests := _poll(wire, worker))}:
        for worker, request in held.items():
            visits[worker].append(tuple(request["design"].values()))
            wire.solve(request)
    session = wire.get()
    assert (session["stop_reason"], session["sample_count"]) == ("budget", 16)
    # The last groups are cut short by the budget, so the two may share those.
    (left,), (right,) = (set(designs[:4]) for designs in visits.values())
    assert left != right


def _poll(wire, worker):
    while (answer := wire.post("/next", worker=worker).json())["retry_after"] == 0.1:
        pass
    return answer["requests"]


def test_a_design_that_cannot_be_built_costs_its_attempts_once(http):
    wire, failures = DesignWire(http, design_cost=10), Counter()
    unbuildable = wire.ask(count=4)[0]["design"]
    while requests := wire.ask(count=4):
        if requests[0]["design"] == unbuildable:
            failures[requests[0]["frequency"]] += 1
            wire.fail(requests[0])
        else:
            wire.solve(requests[0])
    assert 3 <= failures.total() <= 4
    assert wire.events("set_aside")[0]["design"] == unbuildable
    assert unbuildable in [finding["design"] for finding in wire.get()["findings"]]
    assert worst_error(wire.evaluate) < 1e-2


def test_a_failing_region_is_one_finding(http):
    wire = DesignWire(http, max_attempts=1)
    while requests := wire.ask():
        if requests[0]["design"]["gap"] > 0.26:
            wire.fail(requests[0])
        else:
            wire.solve(requests[0])
    assert len(wire.events("set_aside")) > 2
    assert [finding["kind"] for finding in wire.get()["findings"]] == ["failing_stretch"]


def test_a_solver_that_never_works_stops_the_session_until_it_is_resumed(http):
    wire = DesignWire(http, max_attempts=1)
    while requests := wire.ask():
        wire.fail(requests[0])
    assert wire.get()["stop_reason"] == "solver_failures"
    assert len(wire.events("solver_error")) <= 10
    assert wire.post("/resume").json()["findings"] == []
    assert wire.ask()


def test_an_imported_study_counts_toward_the_model_and_not_the_budget(http):
    def upload(**columns):
        arrays = {"frequencies": f, "values": resonator(f, gap), "unit": np.array("Hz"), **columns}
        return http.post(f"{wire.path}/import", params={"filename": "study.npz"}, content=to_npz(arrays))

    wire = DesignWire(http, max_samples=20)
    f, gap = (grid.ravel() for grid in np.meshgrid(np.linspace(*BAND, 9), [0.1, 0.15, 0.2, 0.25, 0.3, 0.9]))
    assert "gap" in refusal(upload(), 422)
    assert "all lie outside 0.1 to 0.3" in refusal(upload(gap=1000 * gap), 422)
    for _ in range(2):
        session = upload(gap=gap).raise_for_status().json()
    assert (session["sample_count"], session["design_count"]) == (54, 6)
    assert worst_error(wire.evaluate) < 1e-2
    assert wire.finish()["status"] == "converged"
