"""The reader's options as flags: `--unit` for `import`, `--read-unit` beside a solver."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from nextfreq.readers import ReadOptions
from nextfreq.schemas.fields import validated
from nextfreq_cli.option_groups import options_in


def read_flags(panel: str, prefix: str = "") -> dict[str, Any]:
    """One flag for each field of ReadOptions. Each takes text, which is checked as on the server."""
    option = options_in(panel)
    return {
        prefix + name: option(str, _help(field), "VALUE") for name, field in ReadOptions.model_fields.items()
    }


def read_options(given: Mapping[str, Any], prefix: str = "") -> ReadOptions:
    fields = {name: given[prefix + name] for name in ReadOptions.model_fields if prefix + name in given}
    return validated(ReadOptions, fields)


def _help(field: FieldInfo) -> str:
    literals = [
        kind for kind in (field.annotation, *get_args(field.annotation)) if get_origin(kind) is Literal
    ]
    choices = [str(choice) for literal in literals for choice in get_args(literal)]
    return f"{field.description}" + (f" One of {', '.join(choices)}." if choices else "")
