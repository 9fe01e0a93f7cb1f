"""Functions of frequency and design variables. Importing a form here registers it with `unpack`."""

from nextfreq.designs.form import DesignForm, pack, unpack

__all__ = ["DesignForm", "pack", "unpack"]
