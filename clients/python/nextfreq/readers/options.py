"""What a user may say about a file that does not say it itself."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nextfreq import limits
from nextfreq.errors import FileFormatError
from nextfreq.schemas.fields import Input, Name, Parameter
from nextfreq.units import Unit

Form = Literal["re_im", "mag_phase", "db_phase", "real"]
PhaseUnit = Literal["deg", "rad"]
DecimalMark = Literal["point", "comma"]


class ReadOptions(Input):
    """Each option settles one thing that a file may leave open. Most files need none."""

    unit: Unit | None = Field(None, description="The frequency unit, where the file names none.")
    ports: Annotated[int, Field(ge=1, le=int(limits.MAX_ENTRIES**0.5))] | None = Field(
        None, description="The number of ports, where the file's name gives none or a wrong one."
    )
    shape: Annotated[str, Field(pattern=r"^[1-9][0-9]{0,6}x[1-9][0-9]{0,6}$")] | None = Field(
        None, description="Outputs x inputs, such as 2x3, for values that are listed row by row."
    )
    form: Form | None = Field(None, description="What a table's value columns hold.")
    phase_unit: PhaseUnit | None = Field(None, description="The unit of a table's phase columns.")
    columns: Annotated[str, Field(pattern=r"^ *[1-9][0-9]{0,6}( *, *[1-9][0-9]{0,6})* *$")] | None = Field(
        None, description="The columns to read, counted from 1, frequency first, such as 1,4,5."
    )
    sheet: Name | None = Field(
        None, description="The name of a workbook's sheet, where several hold a table."
    )
    decimal: DecimalMark | None = Field(None, description="The decimal mark, where 1,234 could mean either.")
    encoding: Name | None = Field(None, description="The text encoding, such as cp1251 or shift_jis.")
    parameter: Parameter | None = Field(
        None, description="The kind of parameter wanted. A file that states another is converted."
    )
    reference_impedance: Annotated[float, Field(gt=0, le=limits.MAX_MAGNITUDE)] | None = Field(
        None, description="Ohms. S-parameters that state another reference are renormalised."
    )
    ignore: Annotated[str, Field(max_length=10_000)] | None = Field(
        None, description="In a study: parameters that vary but only follow from the variables, such as a,b."
    )

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.ports is not None and self.shape is not None:
            raise ValueError("give ports or shape, not both")
        return self

    @property
    def positions(self) -> list[int]:
        return [int(position) for position in self.columns.split(",")] if self.columns else []

    @property
    def matrix_shape(self) -> tuple[int, int] | None:
        if self.shape is not None:
            outputs, inputs = self.shape.split("x")
            return int(outputs), int(inputs)
        return None if self.ports is None else (self.ports, self.ports)


def settled_unit(stated: Unit | None, options: ReadOptions) -> Unit | None:
    """The unit by the file or by the option, which must not contradict the file."""
    if stated and options.unit and stated != options.unit:
        raise FileFormatError(
            f"its frequencies are in {stated}, but the option unit says {options.unit}; leave the option out"
        )
    return stated or options.unit
