"""JSON, as arrays or as a list of samples."""

import json
import re
from typing import Any

from nextfreq import limits
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers.named_arrays import HALVES, from_arrays
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source

_START = re.compile(r'\s*(\[\s*)?\{\s*("|$)')


def matches(source: Source) -> bool:
    return source.suffix == ".json" or bool(_START.match("\n".join(source.lines)))


def read(source: Source) -> Reading:
    return read_json("\n".join(source.lines), source)


def read_json(text: str, source: Source) -> Reading:
    if len(text) > limits.MAX_JSON_BYTES:
        raise TooLarge(f"the limit for JSON is {limits.MAX_JSON_BYTES // 2**20} MB; save it as .npz")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileFormatError(f"it is not valid JSON, or is cut short: {error}") from None
    fields = _lower_keys({"samples": document} if isinstance(document, list) else document)
    if "samples" not in fields:
        return from_arrays(fields, source)
    listed = fields.pop("samples")
    samples = [_lower_keys(sample) for sample in (listed if isinstance(listed, list) else [listed])]
    named = {name for sample in samples for name in sample}
    for name in [name for name in named if name in ("frequency", *HALVES) or source.is_variable(name)]:
        fields[name] = [sample.get(name) for sample in samples]
    if units := [sample["unit"] for sample in samples if "unit" in sample]:
        fields["unit"] = units[0] if units.count(units[0]) == len(units) else "several"
    return from_arrays(fields, source)


def _lower_keys(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise FileFormatError('each sample must be an object, such as {"frequency": 1, "re": 0.5, "im": 0}')
    return {name.strip().lower(): value for name, value in document.items()}
