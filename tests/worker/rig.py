"""A solver that tests steer through files in its working folder."""

import os
import time
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


def response(frequency):
    s = 1j * np.asarray(frequency, dtype=float)[..., None, None]
    first, second = np.array([[1, 0.2], [3, 0.5]]), np.array([[0.5, 1], [0.1, 2]])
    return first / (s * s + 0.1 * s + 4) + second / (s * s + 0.2 * s + 25) + np.eye(2) / (s + 1)


def solve(frequency):
    """From the solve whose number stands in the file `hold` on, it waits for that file to go."""
    print("chatter on standard output")
    with (FOLDER / "solves.log").open("a+") as log:
        log.write(f"{os.getpid()} {frequency!r}\n")
        log.seek(0)
        number = len(log.readlines())
    while (FOLDER / "hold").exists() and number >= first_held():
        time.sleep(0.02)
    return response(frequency)


def first_held():
    try:
        return int((FOLDER / "hold").read_text() or 0)
    except FileNotFoundError:
        return 0


def troubled(frequency):
    """Its first four solves go wrong, each in another way."""
    value = solve(frequency)
    number = len((FOLDER / "solves.log").read_text().splitlines())
    if number == 1:
        raise RuntimeError("no licence \x1b[31m")
    if number == 2:
        os._exit(7)
    if number == 3:
        time.sleep(600)
    return value * np.nan if number == 4 else value


def broken(frequency):
    return 1 / 0
