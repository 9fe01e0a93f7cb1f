"""The forms that a model takes. Importing one here registers it with `unpack`."""

from nextfreq.rational.barycentric import Barycentric
from nextfreq.rational.compressed import Compressed
from nextfreq.rational.delayed import Delayed
from nextfreq.rational.form import Rational, pack, unpack
from nextfreq.rational.modal import Modal
from nextfreq.rational.pole_residue import PoleResidue

__all__ = ["Barycentric", "Compressed", "Delayed", "Modal", "PoleResidue", "Rational", "pack", "unpack"]
