"""The search for the likeliest prior: one parameter at a time, going on from where the last fit left off."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.designs import DesignSpace
from nextfreq_service.greedy.designs.learning import scored
from nextfreq_service.greedy.designs.posterior import Posterior
from nextfreq_service.greedy.designs.prior import Prior
from nextfreq_service.greedy.designs.state import State

# The most steps that a parameter takes in one fit.
STRIDES = 3
# Noise far below the errors that are seen changes nothing, and short lengths can stand in for noise. So
# small steps never find it: a leap tries it up to this factor below those errors, with longer lengths.
LEAP_BELOW = 100
LEAP_LOG_LENGTH = 1.0


class Tuner:
    def __init__(
        self, box: DesignSpace, state: State, under: Callable[[Prior], Posterior], entries: int, error: float
    ) -> None:
        """`error` is the noise that would explain how far typical tests were off."""
        self._box, self._state, self._under, self._entries, self._error = box, state, under, entries, error
        self._first, self._least, self._greatest, self._steps = Prior.ranges(box)
        self._cost, self._trials = np.inf, 0
        self._best: tuple[Prior, Posterior]

    def set_least_noise(self, level: float) -> None:
        self._least[-2] = min(np.log(level), self._greatest[-2])

    def allow_no_drop_across_designs(self) -> None:
        """A few designs, however many samples each has, cannot show that higher degrees are absent."""
        axes = len(self._box.lows)
        self._greatest[3 * axes + 1 : 4 * axes] = 0

    def tune(self, trials: int, shares_designs: bool) -> tuple[Prior, Posterior, State]:
        state, axes = self._state, len(self._box.lows)
        if not shares_designs:
            self._greatest[-1] = self._least[-1]
        free = np.flatnonzero(np.r_[np.ones(2 * axes), self._box.is_log, np.ones(axes + 1), shares_designs])
        signs = state.signs.copy() if len(state.signs) == len(self._first) else np.ones(len(self._first))
        self._trials, turn = trials + 1, state.turn
        # A state that was stored before the axes had powers lacks those.
        stored = state.parameters if len(state.parameters) else self._first
        self._is_better(np.r_[stored[:-2], self._first[len(stored) - 2 : -2], stored[-2:]])
        while self._trials and turn < state.turn + len(free):
            k, turn = int(free[turn % len(free)]), turn + 1
            if k == 4 * axes:
                self._doubt_noise(np.random.default_rng(turn))
            if k >= 4 * axes:
                self._leap(k, np.random.default_rng(turn))
            # A length is tried both ways at once; for the others the next fit is soon enough.
            for _ in range(2 if k < axes else 1):
                if not self._trials or self._walk(k, signs[k]):
                    break
                signs[k] *= -1
        parameters = scored(*self._best, self._entries, self._least, self._greatest)
        return *self._best, replace(state, parameters=parameters, signs=signs, turn=turn)

    def _walk(self, k: int, sign: float) -> bool:
        step, strides = sign * self._steps * (np.arange(len(self._steps)) == k), 0
        while strides < STRIDES and self._is_better(self._best[0].parameters + step):
            strides += 1
        return strides > 0

    def _leap(self, k: int, rng: np.random.Generator) -> None:
        parameters = self._best[0].parameters.copy()
        parameters[k] = np.log(self._error / LEAP_BELOW ** rng.random() + 1e-300)
        # What a design's samples share explains nothing along the band.
        parameters[int(k == len(parameters) - 1) : len(self._box.lows)] += LEAP_LOG_LENGTH * rng.random() ** 2
        if parameters[k] > self._best[0].parameters[k]:
            self._is_better(parameters)

    def _doubt_noise(self, rng: np.random.Generator) -> None:
        """The flanks of narrow resonances pass for noise on a smooth H, and small steps never undo that."""
        parameters, axes = self._best[0].parameters.copy(), len(self._box.lows)
        if parameters[-2:].max() > self._first[-1] / 2:
            parameters[:axes] = np.minimum(
                parameters[:axes], self._first[0] + np.r_[0, np.ones(axes - 1)] + rng.random()
            )
            parameters[-2:] = self._first[-2:]
            self._is_better(parameters)

    def _is_better(self, parameters: Reals) -> bool:
        prior = Prior(self._box, np.clip(parameters, self._least, self._greatest))
        is_first = self._cost == np.inf
        if not is_first and (not self._trials or (prior.parameters == self._best[0].parameters).all()):
            return False
        posterior, self._trials = self._under(prior), self._trials - 1
        cost = posterior.cost + prior.penalty * self._entries
        if is_better := is_first or cost < self._cost:
            self._cost, self._best = cost, (prior, posterior)
        return is_better
