"""A response of frequency and design with a known truth, and how a model of it is judged."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.harness.cases import PEAK_OFFSETS
from benchmarks.harness.design_loop import run_design_sweep
from nextfreq.designs import DesignSpace
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import Variable

RELATIVE = ErrorMeasure("relative", 0.0)


@dataclass(frozen=True, eq=False)
class DesignCase:
    name: str
    settings: dict  # band, variables and unit
    response: Callable  # n frequencies and n designs -> (n, p, m)
    poles: Callable | None = None  # of one design
    designs: int = 150  # random ones that judge a model, beside the corners of the box
    frequencies: int = 60  # of each, beside its resonances
    climbs: int = 8

    @cached_property
    def box(self):
        """Frequency is its first axis."""
        settings = SessionSettings(**self.settings)
        band = Variable(name="band", **settings.span.model_dump())
        return DesignSpace.of([band, *settings.variables])

    def solve(self, frequency, design):
        return self.response(np.array([frequency]), np.array([design]))[0]

    def sweep(self, **options):
        return run_design_sweep(self.solve, **{**self.settings, **options})

    @cached_property
    def truth(self):
        """Points and their values: the corners and random designs, across the band and at their poles."""
        rng, width = np.random.default_rng(1), len(self.box.lows) - 1
        points = []
        for place in [*itertools.product([0, 1], repeat=width), *rng.random((self.designs, width))]:
            across = (np.arange(-1, self.frequencies - 1) + rng.random()) / (self.frequencies - 2)
            line = self.box.at(np.column_stack([across, np.tile(place, (len(across), 1))]))
            points.append(line)
            if self.poles:
                poles = self.poles(line[0, 1:])
                peaks = (poles.imag[:, None] + poles.real[:, None] * PEAK_OFFSETS).ravel()
                points.append(np.column_stack([peaks, np.tile(line[0, 1:], (len(peaks), 1))]))
        points = np.concatenate(points)
        points = points[self.box.holds(points)]
        return points, self.response(points[:, 0], points[:, 1:])

    def true_error(self, model, measure=RELATIVE):
        """The largest error at those points, and on a random search uphill from the worst of them."""
        if model is None:
            return np.inf
        (points, values), rng = self.truth, np.random.default_rng(2)
        errors = measure(model(points[:, 0], points[:, 1:]), values)
        worst = np.argsort(errors)[-40:]
        points, errors = points[worst], errors[worst]
        for climb in range(self.climbs):
            starts = self.box.position(points)[:, None]
            steps = rng.standard_normal((len(points), 10, points.shape[1])) * 0.05 * 0.6**climb
            near = self.box.at(starts + steps * (rng.random(steps.shape) < 0.6))
            f, designs = near[..., 0].ravel(), near[..., 1:].reshape(-1, points.shape[1] - 1)
            found = measure(model(f, designs), self.response(f, designs)).reshape(len(points), -1)
            best = np.arange(len(points)), found.argmax(axis=1)
            points = np.where((found[best] > errors)[:, None], near[best], points)
            errors = np.maximum(errors, found[best])
        return float(errors.max())
