"""Functions of frequency and design variables. Importing a form here registers it with `unpack`."""

from nextfreq.designs.form import DesignForm, pack, unpack
from nextfreq.designs.quotient import Quotient
from nextfreq.designs.space import DesignSpace

__all__ = ["DesignForm", "DesignSpace", "Quotient", "pack", "unpack"]
