"""What every form of a rational function offers, and how one is stored."""

import dataclasses
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, NamedArrays

if TYPE_CHECKING:
    from nextfreq.rational.pole_residue import PoleResidue


class Rational(ABC):
    """A p x m function of s = i f, with f in the session's unit, or in THz where that is a wavelength.

    A form is a frozen dataclass whose fields are arrays or other forms. Its `kind` and its field
    names are part of the model file format.
    """

    kind: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Rational"]]] = {}

    def __init_subclass__(cls) -> None:
        Rational._kinds[cls.kind] = cls

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def __call__(self, s: Complexes) -> Complexes:
        """The values at the points s (n,), as (n, p, m)."""

    @abstractmethod
    def poles(self) -> Complexes:
        """The finite poles, in the plane of s."""

    def pole_residue(self) -> "PoleResidue | None":
        """The same function in partial fractions, where the form gives them directly."""
        return None


def pack(form: Rational, prefix: str = "") -> dict[str, NDArray[Any]]:
    assert dataclasses.is_dataclass(form)
    arrays = {f"{prefix}kind": np.array(form.kind)}
    for field in dataclasses.fields(form):
        value = getattr(form, field.name)
        if isinstance(value, Rational):
            arrays |= pack(value, f"{prefix}{field.name}.")
        else:
            arrays[prefix + field.name] = np.asarray(value)
    return arrays


def unpack(arrays: NamedArrays, prefix: str = "") -> Rational:
    form = Rational._kinds[str(arrays[f"{prefix}kind"])]
    assert dataclasses.is_dataclass(form)
    names = (field.name for field in dataclasses.fields(form))
    return form(
        *(
            arrays[prefix + name] if prefix + name in arrays else unpack(arrays, f"{prefix}{name}.")
            for name in names
        )
    )
