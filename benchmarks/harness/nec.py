"""The Yagi of examples/nec2c, solved by nec2c with none of the product's code. It prints five digits."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

TEMPLATE = Path(__file__).parents[2] / "examples" / "nec2c" / "yagi.nec.template"
BAND_MHZ = (100, 200)


def feed_impedance(megahertz):
    """In ohms, at one frequency."""
    return complex(feed_impedances([megahertz])[0])


def feed_impedances(megahertz, template=TEMPLATE, **design):
    """In ohms, at each frequency, from one run of nec2c."""
    antenna = template.read_text().partition("{each_frequency}")[0].format(**design)
    solves = "".join(f"FR 0 1 0 0 {float(frequency)!r} 0\nXQ\n" for frequency in megahertz)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "yagi.nec").write_text(f"{antenna}{solves}EN\n")
        subprocess.run(["nec2c", "-i", "yagi.nec", "-o", "yagi.out"], cwd=folder, check=True)
        lines = Path(folder, "yagi.out").read_text().splitlines()
    feeds = [lines[n + 3].split() for n, line in enumerate(lines) if "ANTENNA INPUT PARAMETERS" in line]
    return np.array([complex(float(feed[6]), float(feed[7])) for feed in feeds])
