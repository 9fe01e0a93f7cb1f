"""A session over plain HTTP, as lab software drives it."""

import time

import numpy as np


def two_port(frequency):
    """Non-reciprocal, with resonances at 2 and 5."""
    s = 1j * np.asarray(frequency, dtype=float)[..., None, None]
    first, second = np.array([[1, 0.2], [3, 0.5]]), np.array([[0.5, 1], [0.1, 2]])
    return first / (s * s + 0.1 * s + 4) + second / (s * s + 0.2 * s + 25) + np.eye(2) / (s + 1)


def true_error(values, truth):
    return (np.linalg.norm(values - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))).max()


def as_json(value):
    value = np.atleast_2d(value)
    return {"re": value.real.tolist(), "im": value.imag.tolist()}


def refusal(response, status):
    """The problem document's detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


class Wire:
    def __init__(self, http, **settings):
        if "frequencies" not in settings:
            settings.setdefault("band", {"min": 0.5, "max": 8})
        created = http.post("/v1/sessions", json=settings)
        assert created.status_code == 201, created.text
        self.http, self.id = http, created.json()["id"]
        self.path = f"/v1/sessions/{self.id}"

    def get(self, route="", **query):
        return self.http.get(self.path + route, params=query).raise_for_status().json()

    def post(self, route, **body):
        return self.http.post(self.path + route, json=body)

    def ask(self, worker="rig", count=1):
        """Waits for requests; none come once the session has ended."""
        for _ in range(200):
            answer = self.post("/next", worker=worker, count=count).raise_for_status().json()
            if answer["requests"] or answer["status"] != "running":
                return answer["requests"]
            time.sleep(answer["retry_after"])
        raise AssertionError("the session hands out nothing")

    def tell(self, request, value=None, **more):
        value = two_port(request["frequency"]) if value is None else value
        return self.post("/samples", samples=[{"request_id": request["id"], **as_json(value), **more}])

    def sweep(self, function=two_port, count=1):
        while requests := self.ask(count=count):
            for request in reversed(requests):
                self.tell(request, function(request["frequency"])).raise_for_status()
        return self.get()

    def samples(self):
        return self.get("/samples")["samples"]

    def events(self, kind):
        return [event for event in self.get("/history")["events"] if event["kind"] == kind]

    def error(self, function=two_port):
        """Of the server's model against the true H on a dense grid."""
        band = self.get()["band"]
        grid = np.linspace(band["min"], band["max"], 2001)
        answer = self.post("/evaluate", frequencies=grid.tolist()).raise_for_status().json()
        return true_error(np.array(answer["re"]) + 1j * np.array(answer["im"]), function(grid))
