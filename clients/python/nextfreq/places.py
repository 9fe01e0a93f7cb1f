"""Where a solve was made and why, as it is shown to people."""

from nextfreq.schemas.variables import Design, design_words
from nextfreq.units import Unit


def place_of(frequency: float, unit: Unit, design: Design | None, digits: int = 9) -> str:
    return f"{frequency:.{digits}g} {unit}" + (f", {design_words(design)}" if design else "")


def reason_of(reason: str, design: Design | None) -> str:
    """Beside a design, the reason `gap` would read as the name of a variable."""
    return "exploring" if design and reason == "gap" else reason
