"""Where a solve was made, as it is shown to people."""

from nextfreq.schemas.variables import Design
from nextfreq.units import Unit


def design_text(design: Design | None) -> str:
    """As --require and --design take it."""
    return ",".join(f"{name}={value:.6g}" for name, value in (design or {}).items())


def place_of(frequency: float, unit: Unit, design: Design | None, digits: int = 9) -> str:
    return f"{frequency:.{digits}g} {unit} {design_text(design)}".rstrip()
