"""Another kind of parameter or reference impedance than the file's, on request."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.errors import FileFormatError
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.reading import Reading

# Z and Y do not depend on the reference through which they are converted, so any will do.
_ANY_REFERENCE = 50.0


def as_requested(reading: Reading, options: ReadOptions) -> Reading:
    """What the file does not state is taken from the options; what it states otherwise is converted."""
    source = reading.parameter or options.parameter
    target = options.parameter or source
    wanted = None if options.reference_impedance is None else np.array([options.reference_impedance])
    stated = wanted if reading.impedances is None else reading.impedances
    renormalise = source == "S" and wanted is not None and bool(np.any(stated != wanted))
    result = replace(reading, parameter=target, impedances=stated if wanted is None else wanted)
    if source == target and not renormalise:
        return result
    kind = reading.hybrid or source
    if kind == "other" or target == "other" or reading.values.shape[1] != reading.values.shape[2]:
        raise FileFormatError(
            "only a whole square matrix of network parameters converts, and only to S, Y or Z; "
            "leave out the options parameter and reference_impedance"
        )
    if stated is None and "S" in (source, target):
        raise FileFormatError("converting it needs a reference impedance; set the option reference_impedance")
    try:
        with np.errstate(all="ignore"):  # what overflows is refused by name later
            return replace(result, values=_convert(replace(reading, impedances=stated), result, str(kind)))
    except np.linalg.LinAlgError:
        raise FileFormatError(f"it has no {target}-parameters: a matrix is singular") from None


def _convert(source: Reading, target: Reading, kind: str) -> Complexes:
    from skrf import network

    def references(reading: Reading) -> Complexes:
        given = _ANY_REFERENCE if reading.impedances is None else reading.impedances
        return np.broadcast_to(given, reading.values.shape[:2]).astype(np.complex128)

    old, new = references(source), references(target)
    if kind != "S":
        values = getattr(network, f"{kind.lower()}2s")(source.values, new)
    elif target.parameter == "S":
        values = network.renormalize_s(source.values, old, new, s_def=source.waves, s_def_old=source.waves)
    else:
        values, new = source.values, old
    if target.parameter != "S":
        values = getattr(network, f"s2{str(target.parameter).lower()}")(values, new, s_def=source.waves)
    return np.asarray(values, dtype=np.complex128)
