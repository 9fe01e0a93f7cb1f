"""The SCPI commands that make a network analyser measure one frequency."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from nextfreq.errors import InvalidInput
from nextfreq.schemas.fields import Input, OneOrMany, validated
from nextfreq_worker.toml_file import read_toml

_ANYWHERE = {"channel": 1, "count": 4}
_PER_TRACE = {"trace": "nextfreq_S2_1", "number": 3, "output": 2, "input": 1}


def _using(**placeholders: object) -> AfterValidator:
    known = _ANYWHERE | placeholders

    def check(command: str) -> str:
        try:
            command.format(**known).encode("ascii")
        except (LookupError, ValueError, AttributeError, TypeError):
            names = ", ".join(f"{{{name}}}" for name in known)
            raise ValueError(f"must be ASCII, with no placeholders but {names}") from None
        return command

    return AfterValidator(check)


Command = Annotated[str, _using()]
TraceCommand = Annotated[str, _using(**_PER_TRACE)]
Commands = Annotated[tuple[Command, ...], OneOrMany]
TraceCommands = Annotated[tuple[TraceCommand, ...], OneOrMany]


class CommandSet(Input):
    """In the order of use. An empty query is skipped."""

    keep: Commands = ()  # settings that are queried at the start and written back at the end
    define: TraceCommands = ()
    corrected: Command = ""
    setup: Commands = ()
    tune: Annotated[tuple[Annotated[str, _using(frequency=1e9)], ...], OneOrMany]
    frequency: Command = ""
    trigger: Commands
    wait: Command = "*OPC?"
    select: TraceCommands = ()
    read: TraceCommand
    errors: Command = "SYST:ERR?"
    remove: TraceCommands = ()


_SWEEP = ("SENS{channel}:SWE:POIN", "SENS{channel}:SWE:TYPE", "SENS{channel}:AVER", "FORM:DATA")
# The analyser's own averaging needs several triggers on some models, so sweeps are averaged here instead.
_PLAIN_DATA = ("FORM:DATA ASC", "SENS{channel}:AVER OFF")
_SELECT_BY_NAME = "CALC{channel}:PAR:SEL '{trace}'"

PNA = CommandSet(
    keep=("SENS{channel}:FREQ:CW", *_SWEEP, "TRIG:SOUR", "SENS{channel}:SWE:MODE"),
    define=("CALC{channel}:PAR:DEF:EXT '{trace}','S{output}_{input}'", _SELECT_BY_NAME),
    corrected="SENS{channel}:CORR:STAT?",
    setup=(
        "SENS{channel}:SWE:MODE HOLD",
        "TRIG:SOUR IMM",
        "SENS{channel}:SWE:TYPE CW",
        "SENS{channel}:SWE:POIN 1",
        *_PLAIN_DATA,
    ),
    tune=("SENS{channel}:FREQ:CW {frequency}",),
    frequency="SENS{channel}:FREQ:CW?",
    trigger=("SENS{channel}:SWE:MODE SING",),
    select=(_SELECT_BY_NAME,),
    read="CALC{channel}:DATA? SDATA",
    remove=("CALC{channel}:PAR:DEL '{trace}'",),
)

# The ENA has no CW sweep, and older ones take no fewer than two points: two at a span of zero serve.
ENA = CommandSet(
    keep=(
        "SENS{channel}:FREQ:STAR",
        "SENS{channel}:FREQ:STOP",
        *_SWEEP,
        "CALC{channel}:PAR:COUN",
        "INIT{channel}:CONT",
        "TRIG:SOUR",
    ),
    define=("CALC{channel}:PAR:COUN {count}", "CALC{channel}:PAR{number}:DEF S{output}{input}"),
    corrected="SENS{channel}:CORR:STAT?",
    setup=(
        "TRIG:SOUR BUS",
        "INIT{channel}:CONT ON",
        "SENS{channel}:SWE:TYPE LIN",
        "SENS{channel}:SWE:POIN 2",
        "SENS{channel}:FREQ:SPAN 0",
        *_PLAIN_DATA,
    ),
    tune=("SENS{channel}:FREQ:CENT {frequency}",),
    frequency="SENS{channel}:FREQ:CENT?",
    trigger=("TRIG:SING",),
    select=("CALC{channel}:PAR{number}:SEL",),
    read="CALC{channel}:DATA:SDAT?",
)

# Rohde & Schwarz call the CW mode POINt; their CW is a sweep over time.
ROHDE_SCHWARZ = CommandSet(
    keep=(
        "SENS{channel}:FREQ:CW",
        *_SWEEP,
        "SENS{channel}:SWE:COUN",
        "TRIG{channel}:SOUR",
        "INIT{channel}:CONT",
    ),
    define=("CALC{channel}:PAR:SDEF '{trace}','S{output}{input}'",),
    corrected="SENS{channel}:CORR:STAT?",
    setup=(
        "INIT{channel}:CONT OFF",
        "TRIG{channel}:SOUR IMM",
        "SENS{channel}:SWE:TYPE POIN",
        "SENS{channel}:SWE:POIN 1",
        "SENS{channel}:SWE:COUN 1",
        *_PLAIN_DATA,
    ),
    tune=("SENS{channel}:FREQ:CW {frequency}",),
    frequency="SENS{channel}:FREQ:CW?",
    trigger=("INIT{channel}:IMM",),
    select=(_SELECT_BY_NAME,),
    read="CALC{channel}:DATA? SDAT",
    remove=("CALC{channel}:PAR:DEL '{trace}'",),
)

COMMAND_SETS = {"pna": PNA, "ena": ENA, "rs": ROHDE_SCHWARZ}
# The E5080 is sold as an ENA but runs the PNA's firmware, as the PXI and USB analysers do.
_IDENTITIES = {
    "pna": r"(Keysight|Agilent).*, *(N52\d\d|E836\d|E5080|M9[348]\d\d|P937\d|P50\d\d)",
    "ena": r"(Keysight|Agilent).*, *E50[67]\d",
    "rs": r"Rohde.*, *Z[NV][A-Z]",
}


def commands_for(identity: str) -> CommandSet:
    """The set for an analyser's answer to *IDN?."""
    for name, pattern in _IDENTITIES.items():
        if re.search(pattern, identity, re.IGNORECASE):
            return COMMAND_SETS[name]
    raise InvalidInput(
        f"no command set is known for {identity[:80]!r}; set --visa-commands to {', '.join(COMMAND_SETS)} "
        "or a TOML file"
    )


def load_commands(name_or_file: str) -> CommandSet:
    """A built-in set, or a TOML file of commands; with `extends`, it replaces some of a built-in set's."""
    if name_or_file.lower() in COMMAND_SETS:
        return COMMAND_SETS[name_or_file.lower()]
    try:
        fields = read_toml(Path(name_or_file))
    except OSError as error:
        raise InvalidInput(
            f"--visa-commands: {name_or_file} is none of {', '.join(COMMAND_SETS)}, and as a file: "
            f"{error.strerror}"
        ) from None
    if "extends" in fields:
        if (base := str(fields.pop("extends")).lower()) not in COMMAND_SETS:
            raise InvalidInput(f"{name_or_file}: extends: must be one of {', '.join(COMMAND_SETS)}")
        fields = dict(COMMAND_SETS[base]) | fields
    try:
        return validated(CommandSet, fields)
    except InvalidInput as error:
        raise InvalidInput(f"{name_or_file}: {error}") from None
