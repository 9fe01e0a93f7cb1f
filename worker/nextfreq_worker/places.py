"""Where a solve was made, as it is shown to people."""

from nextfreq.schemas.variables import Design, design_words
from nextfreq.units import Unit


def place_of(frequency: float, unit: Unit, design: Design | None, digits: int = 9) -> str:
    return f"{frequency:.{digits}g} {unit}" + (f", {design_words(design)}" if design else "")
