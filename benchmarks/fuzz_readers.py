"""Damaged files against the readers, under a cap on memory and time: each must be read or refused.

python -m benchmarks.fuzz_readers [INPUTS [SEED]]. An input is made from the seed and its own number alone,
so `damaged(seed, number)` gives any failure again.
"""

import contextlib
import functools
import io
import random
import re
import signal
import sys
import time
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.harness.file_samples import F, H, citi, raw, universal
from benchmarks.harness.tables import row, table
from nextfreq.arrays import to_npy, to_npz
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import ReadOptions, parse_result, parse_study, parse_sweep

MEMORY_BYTES = 2**30
SECONDS = 5  # of processor time, for one input
ORDINARY = Path(__file__).parents[1] / "tests/readers/ordinary"
# Words that mean something to one of the parsers.
NUMBERS = "0 -1 1e999 1e-999 nan -inf 99999999999 1,5 1.000 1d3 1+2j (1,2) 3dB 45° 1GHz 5nm ² \u0663 #N/A"
NAMES = "freq Hz re im dB phase S21 S(1,2) |Z| IM(V1) wavelength(nm) BEGIN END SEG VAR DATA Values: [End]"
PARAMETERS = "gap gap=2 len=1e9 2mm 1K 0p2 m um Meg"
WORDS = [*NUMBERS.split(), *NAMES.split(), *PARAMETERS.split(), *"\n\r\t\0 ,;|\"'#!%()[]{}=/-+.e", ""]
OPTIONS = [
    *({"form": form, "unit": "Hz"} for form in ("re_im", "mag_phase", "db_phase", "real")),
    *({"columns": columns} for columns in ("1", "1,2", "1,2,3", "3,2,1", "2,2,2", "1,4,5")),
    *({"parameter": parameter, "reference_impedance": 75} for parameter in "SYZ"),
    {"ports": 2},
    {"shape": "2x1"},
    {"decimal": "comma"},
    {"phase_unit": "rad"},
    {"encoding": "utf-16"},
]
VARIABLES = [{"name": "gap", "min": -1, "max": 3, "unit": "mm"}]


@functools.cache
def samples():
    def lines(template):
        return "".join(template.format(f=f, a=h.real, b=h.imag) + "\n" for f, h in zip(F, H, strict=True))

    two_port = lines("{f} {a} {b} {a} 0 {b} 1 0.5 0.5")
    texts = {
        "one.s2p": f"! note\n# Hz S RI R 50\n{two_port}100 1 0.5 20 0.2\n200 1 0.5 20 0.2\n",
        "two.ts": "[Version] 2.0\n# Hz Z MA\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        "[Reference] 50 75\n"
        f"[Mixed-Mode Order] D1,2 C1,2\n[Number of Frequencies] 6\n[Network Data]\n{two_port}[End]\n",
        "hfss.s1p": "# Hz S RI\n" + lines("{f} {a} {b}\n! Port Impedance 50 {b}"),
        "bare.txt": two_port,
        "german.csv": "sep=;\nFrequenz;S21;\nHz;Real;Imaginary\n" + lines("{f};{a};{b}").replace(".", ","),
        "cells.txt": "Reference impedance: 50\nFreq.\tV(a)\tS11\n" + lines("{f}Hz\t({a}dB,{b}°)\t{a}{b:+}i"),
        "optics.csv": "wavelength (nm),|S21|,arg(S21) (rad)\n" + lines("{f},{a},{b}"),
        "stacked.csv": "Real\nf (Hz),y\n" + lines("{f},{a}") + "Imaginary\nf (Hz),y\n" + lines("{f},{b}"),
        "log.txt": "solver 4.2\n" + lines("frequency = {f}\nv(out) = {a},{b}"),
        "list.json": "[" + lines('{{"frequency": {f}, "unit": "Hz", "re": [{a}], "im": [{b}]}},')[:-2] + "]",
        "variables.s1p": "! Variables:\n! gap = 200um\n! len = 3\n# Hz S RI\n" + lines("{f} {a} {b}"),
        "long.csv": "gap [mm],len,f (Hz),re,im\n" + lines("1,3,{f},{a},{b}") + lines("2,3,{f},{b},{a}"),
        "wide.csv": "Freq [Hz],Z - gap='1mm',Z - gap='2mm'\n" + lines("{f},{a}{b:+}i,{b}{a:+}i"),
        "steps.txt": "Freq.\tV(a)\n" + "".join(f"Step: gap={n}\n" + lines("{f}\t{a},{b}") for n in "12"),
    }
    vectors = {"V(a)": H, "vdb(a)": H.real}
    matrix = {"S[1,1]": H, "S[2,1]": H, "PortZ[1]": 50 + 0 * H}
    found = {name: text.encode() for name, text in texts.items()} | {
        "wide.raw": raw(vectors, "fastaccess", "utf-16-le"),
        "plots.raw": raw(vectors, "ascii") + raw(vectors, "ascii").replace(b"e+02,0", b"e+03,0"),
        "segment.cti": citi(matrix, "MAGANGLE", segment=True),
        "binary.uff": universal([(4, 1, 1, H), (4, 2, 1, H)], binary=True, even=False),
        "arrays.npz": to_npz({"frequencies": F, "values": H, "unit": np.array("Hz")}),
        "study.npz": to_npz({"frequencies": F, "values": H, "unit": np.array("Hz"), "gap": F / 1e3}),
        "study.cti": citi({"S[1,1]": H}).replace(
            b"VAR FREQ", b"VAR gap MAG 1\nVAR_LIST_BEGIN\n2\nVAR_LIST_END\nVAR FREQ"
        ),
        "study.zip": zipped({f"a_gap{n}p5mm_len=3.s1p": texts["hfss.s1p"] for n in "12"}),
        "values.npy": to_npy(H),
    }
    files = (path for path in sorted(ORDINARY.glob("[!.]*")) if path.suffix not in (".tsv", ".toml"))
    return list((found | {path.name: path.read_bytes() for path in files}).items())


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def mutated_inside(content, rng):
    """Damage to an archive's own bytes seldom gets past its checksums."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(list(members))
    if rng.random() < 0.3:
        members[mutated(name.encode(), rng).decode(errors="replace")[:999]] = members.pop(name)
    else:
        members[name] = mutated(members[name], rng)
    return zipped(members)


def mutated(content, rng):
    unit = rng.choice([rb"(?s).", rb"[^\n]*\n|.+", rb"[-+.\w]+|[^-+.\w]", rb"[-+.\w]+|[^-+.\w]"])
    parts = re.findall(unit, content) or [b""]
    at = rng.randrange(len(parts))
    match rng.randrange(8):
        case 0:
            del parts[at : at + rng.choice([1, 1, 3, len(parts)])]
        case 1:
            parts[at] = rng.randbytes(1)
        case 2:
            parts.insert(at, rng.choice(parts))
        case 3:
            # Long runs find the patterns whose time grows faster than their input.
            parts[at] *= min(
                rng.choice([2, 2, 3, 3, 30, 30, 300, 20_000]), 20_000 // (len(parts[at]) + 1) + 2
            )
        case 4:
            parts[at:at] = rng.choice(samples())[1].splitlines(keepends=True)[: rng.randrange(1, 9)]
        case 5:
            parts.insert(at, rng.choice(WORDS).encode())
        case _:
            parts[at] = rng.choice(WORDS).encode()
    return b"".join(parts)


def damaged(seed, number):
    """A file's name and content, the options, and whether it is a sweep, a solver's result or a study."""
    rng = random.Random(f"{seed} {number}")
    name, content = rng.choice(samples())
    mutate = mutated_inside if content.startswith(b"PK") and rng.random() < 0.7 else mutated
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        content = mutate(content, rng)
    options = rng.choice(OPTIONS) if rng.random() < 0.3 else {}
    return name, content, ReadOptions(**options), rng.choice(["sweep", "sweep", "result", "study"])


def outcome(name, content, options, kind):
    """Raises whatever else happens, warnings included."""
    try:
        with warnings.catch_warnings(action="error"):
            if kind == "result":
                data = parse_result(content, name, F[:2], "Hz", options)
            elif kind == "study":
                data = parse_study(
                    content, name if b"gap" in content else f"gap_2_{name}", VARIABLES, options
                )
            else:
                data = parse_sweep(content, name, options)
    except TooLarge:
        return "too large"  # as when an array's header claims a trillion values
    except FileFormatError as error:
        if not str(error).isprintable():
            raise AssertionError("a message must be one line of text") from error
        return "refused"
    assert data.values.ndim == 3
    assert len(data.values) == len(data.frequencies) > 0
    assert np.isfinite(data.values).all()
    assert np.isfinite(data.frequencies).all()
    assert all(np.isfinite(c).all() and c.shape == data.frequencies.shape for c in data.designs.values())
    return "read"


class OutOfTime(BaseException):
    """Not an Exception, so that no reader can take it for damage."""


@contextlib.contextmanager
def time_cap():
    def stop(*_):
        raise OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main(inputs=100_000, seed=0):
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    counts, slowest = Counter(), 0.0
    for number in range(inputs):
        case = damaged(seed, number)
        started = time.process_time()
        try:
            with time_cap():
                counts[outcome(*case)] += 1
        except (Exception, OutOfTime) as error:
            counts["failed"] += 1
            print(f"input {number}, from {case[0]}: {error!r:.200}", file=sys.stderr)
        slowest = max(slowest, time.process_time() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    table(
        "Inputs", "Read", "FileFormatError", "TooLarge", "Anything else", "Slowest (s)", "Peak memory (MiB)"
    )
    row(
        inputs,
        counts["read"],
        counts["refused"],
        counts["too large"],
        counts["failed"],
        f"{slowest:.2f}",
        f"{peak:.0f}",
    )
    return counts["failed"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
