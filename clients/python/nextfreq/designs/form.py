"""What every model of a design space offers, and how one is stored."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, NamedArrays, Reals


class DesignForm(ABC):
    """A p x m function of a frequency and of d design variables, for exp(+iwt).

    Frequencies are in the session's unit, or in THz where that is a wavelength. A design is a row of the
    variables' own values, in the order of the setting `variables`. A form is a frozen dataclass of arrays;
    its `kind` and its field names are part of the model file format.
    A file may lack a field that has a default.
    """

    kind: ClassVar[str]
    _kinds: ClassVar[dict[str, type["DesignForm"]]] = {}

    def __init_subclass__(cls) -> None:
        DesignForm._kinds[cls.kind] = cls

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def __call__(self, frequencies: Reals, designs: Reals) -> Complexes:
        """The values at n pairs of a frequency (n,) and a design (n, d), as (n, p, m), in bounded memory."""

    @abstractmethod
    def on_grid(self, frequencies: Reals, designs: Reals) -> Complexes:
        """The values at every frequency (n,) of every design (k, d), as (k, n, p, m)."""

    @abstractmethod
    def error_estimate(self, frequencies: Reals, designs: Reals) -> Reals:
        """At n pairs, in the session's error measure."""


def pack(form: DesignForm, prefix: str = "") -> dict[str, NDArray[Any]]:
    assert dataclasses.is_dataclass(form)
    fields = {field.name: getattr(form, field.name) for field in dataclasses.fields(form)}
    return {prefix + name: np.asarray(value) for name, value in {"kind": form.kind, **fields}.items()}


def unpack(arrays: NamedArrays, prefix: str = "") -> DesignForm:
    form = DesignForm._kinds[str(arrays[f"{prefix}kind"])]
    assert dataclasses.is_dataclass(form)
    names = (field.name for field in dataclasses.fields(form))
    return form(**{name: arrays[prefix + name] for name in names if prefix + name in arrays})
