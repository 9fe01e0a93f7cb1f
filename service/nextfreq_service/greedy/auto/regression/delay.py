"""Cable delay: a steady turning of the phase, which costs a rational function many poles.

An entry's delay is the t at which its phases agree best, |sum_j share_j exp(i (arg H_j + t x_j))|. One
Fourier transform gives that sum for all t.
"""

import numpy as np

from nextfreq.arrays import Complexes, Reals

# Less delay than this many turns over the band is cheaper to leave to the poles.
LEAST_TURNS = 0.75
# Unevenly spaced samples show a delay well beyond one turn for every two of them.
TURNS_PER_SAMPLE = 3
# Trial delays for each turn; the best is then refined by a parabola.
TRIALS_PER_TURN = 6
# With the delay out, the phases of an entry must agree at least this well (1 is perfectly).
LEAST_COHERENCE = 0.45
# A field of more entries is no network behind cables.
MOST_ENTRIES = 4096
# The most cells that the band is cut into for the transform.
MOST_CELLS = 2**14


def find_delays(x: Reals, values: Complexes) -> Reals:
    """For each column of `values` (n, entries), its delay in radians over the band, or 0."""
    delays = np.zeros(values.shape[1])
    if len(delays) > MOST_ENTRIES:
        return delays
    # Each sample stands for its share of the band, but a lone one in a wide gap not for all of that.
    shares = np.minimum(np.gradient(x), 3 / len(x))
    shares /= shares.sum()
    cells = min(8 * TURNS_PER_SAMPLE * len(x), MOST_CELLS)
    cell_of = np.clip(np.rint(x * cells).astype(int), 0, cells)
    trials = TRIALS_PER_TURN * cells // 8
    needed = max(LEAST_COHERENCE, np.sqrt((np.log(trials) + 1) * (shares**2).sum()))
    for entry, column in enumerate(values.T):
        binned = np.zeros(cells + 1, dtype=np.complex128)
        np.add.at(binned, cell_of, shares * np.exp(1j * np.angle(column)))
        coherence = np.abs(np.fft.ifft(binned, TRIALS_PER_TURN * cells, norm="forward"))[:trials]
        # Evenly spaced samples cannot tell a delay from its aliases: take the shortest.
        best = int(np.argmax(coherence > 0.9 * coherence.max()))
        best += int(coherence[best : best + TRIALS_PER_TURN].argmax())
        if coherence[best] > needed and LEAST_TURNS * TRIALS_PER_TURN <= best < trials - 1:
            before, top, after = coherence[best - 1 : best + 2]
            shift = np.clip((after - before) / (2 * (2 * top - before - after) or 1), -1, 1)
            delays[entry] = 2 * np.pi * (best + shift) / TRIALS_PER_TURN
    return delays
