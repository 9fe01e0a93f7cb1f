"""Where the third-party benchmark data lies: beside the repository, or at NEXTFREQ_DATA."""

import os
from pathlib import Path

DATA = Path(os.environ.get("NEXTFREQ_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")
