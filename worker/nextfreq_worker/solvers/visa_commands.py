"""The SCPI commands that make a network analyser measure one frequency."""

import re
from pathlib import Path
from typing import Annotated, Any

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
    selected: Command = ""
    calibrated: Commands = ()  # the ends of the calibrated range, where the analyser extrapolates
    make_room: Commands = ()
    keep_traces: TraceCommands = ()
    define: TraceCommands = ()
    correction: Command = ""  # a switch; if it is on at the start, it is kept on
    corrected: TraceCommand = ""
    setup: Commands = ()
    tune: Annotated[tuple[Annotated[str, _using(frequency=1e9)], ...], OneOrMany]
    frequency: Command = ""
    trigger: Commands
    wait: Command = "*OPC?"
    select: TraceCommands = ()
    read: TraceCommand
    errors: Command = "SYST:ERR?"
    abort: Commands = ()
    remove: TraceCommands = ()
    reselect: Annotated[str, _using(selected="1")] = ""


_RANGE = ("SENS{channel}:FREQ:STAR", "SENS{channel}:FREQ:STOP")
_POINTS = "SENS{channel}:SWE:POIN"
_SWEEP = ("SENS{channel}:SWE:TYPE", "SENS{channel}:AVER", "FORM:DATA")
# The analyser's own averaging needs several triggers on some models, so sweeps are averaged here instead.
_PLAIN_DATA = ("FORM:DATA ASC", "SENS{channel}:AVER OFF")
_SELECT_BY_NAME = "CALC{channel}:PAR:SEL '{trace}'"
_NAMED_TRACES: dict[str, Any] = {
    "selected": "CALC{channel}:PAR:SEL?",
    "select": (_SELECT_BY_NAME,),
    "remove": ("CALC{channel}:PAR:DEL '{trace}'",),
    "reselect": "CALC{channel}:PAR:SEL '{selected}'",
}
_SHARED: dict[str, Any] = {"correction": "SENS{channel}:CORR:STAT", "abort": ("ABOR",)}


def _pna(sweep_type: str, settings: tuple[str, ...]) -> CommandSet:
    interpolation = "SENS{channel}:CORR:INT"
    return CommandSet(
        # One point has no span, so the points go back before the range.
        keep=(
            _POINTS,
            *_RANGE,
            "SENS{channel}:FREQ:CW",
            *_SWEEP,
            interpolation,
            "TRIG:SOUR",
            "SENS{channel}:SWE:MODE",
        ),
        define=("CALC{channel}:PAR:DEF:EXT '{trace}','S{output}_{input}'", _SELECT_BY_NAME),
        corrected="CALC{channel}:CORR:IND?",
        setup=(
            "SENS{channel}:SWE:MODE HOLD",
            "TRIG:SOUR IMM",
            f"{interpolation} ON",
            f"SENS{{channel}}:SWE:TYPE {sweep_type}",
            f"{_POINTS} 1",
            *_PLAIN_DATA,
        ),
        tune=tuple(f"{setting} {{frequency}}" for setting in settings),
        frequency=f"{settings[0]}?",
        trigger=("SENS{channel}:SWE:MODE SING",),
        read="CALC{channel}:DATA? SDATA",
        **_NAMED_TRACES,
        **_SHARED,
    )


# One point of a linear sweep, since a change of the sweep type turns correction off.
PNA = _pna("LIN", _RANGE)
# What a file extends whose own commands measure in a CW sweep.
_PNA_IN_CW = _pna("CW", ("SENS{channel}:FREQ:CW",))

# The ENA has no CW sweep, and older ones take no fewer than two points: two at a span of zero serve.
# Copper Mountain's analysers take the same commands.
ENA = CommandSet(
    keep=(_POINTS, *_RANGE, *_SWEEP, "CALC{channel}:PAR:COUN", "INIT{channel}:CONT", "TRIG:SOUR"),
    selected="SERV:CHAN{channel}:TRAC:ACT?",
    calibrated=tuple(f"{end}?" for end in _RANGE),
    make_room=("CALC{channel}:PAR:COUN {count}",),
    keep_traces=("CALC{channel}:PAR{number}:DEF",),
    define=("CALC{channel}:PAR{number}:DEF S{output}{input}",),
    corrected="SENS{channel}:CORR:TYPE{number}?",
    setup=(
        "TRIG:SOUR BUS",
        "INIT{channel}:CONT ON",
        "SENS{channel}:SWE:TYPE LIN",
        f"{_POINTS} 2",
        "SENS{channel}:FREQ:SPAN 0",
        *_PLAIN_DATA,
    ),
    tune=("SENS{channel}:FREQ:CENT {frequency}",),
    frequency="SENS{channel}:FREQ:CENT?",
    trigger=("TRIG:SING",),
    select=("CALC{channel}:PAR{number}:SEL",),
    read="CALC{channel}:DATA:SDAT?",
    reselect="CALC{channel}:PAR{selected}:SEL",
    **_SHARED,
)

# Rohde & Schwarz call the CW mode POINt; their CW is a sweep over time.
ROHDE_SCHWARZ = CommandSet(
    keep=(
        "SENS{channel}:FREQ:CW",
        _POINTS,
        *_SWEEP,
        "SENS{channel}:SWE:COUN",
        "TRIG{channel}:SOUR",
        "INIT{channel}:CONT",
    ),
    define=("CALC{channel}:PAR:SDEF '{trace}','S{output}{input}'",),
    correction=_SHARED["correction"],
    corrected="SENS{channel}:CORR:SST?",  # the switch stays on where the calibration does not apply
    setup=(
        "INIT{channel}:CONT OFF",
        "TRIG{channel}:SOUR IMM",
        "SENS{channel}:SWE:TYPE POIN",
        f"{_POINTS} 1",
        "SENS{channel}:SWE:COUN 1",
        *_PLAIN_DATA,
    ),
    tune=("SENS{channel}:FREQ:CW {frequency}",),
    frequency="SENS{channel}:FREQ:CW?",
    trigger=("INIT{channel}:IMM",),
    read="CALC{channel}:DATA? SDAT",
    **_NAMED_TRACES,
)

COMMAND_SETS = {"pna": PNA, "ena": ENA, "rs": ROHDE_SCHWARZ}
# The E5080 is sold as an ENA but runs the PNA's firmware, as the PXI and USB analysers do.
_IDENTITIES = {
    "pna": r"(Keysight|Agilent).*, *(N52\d\d|E836\d|E5080|M9[348]\d\d|P937\d|P50\d\d)",
    "ena": r"(Keysight|Agilent).*, *E50[67]\d|^(CMT|Copper Mountain[^,]*),",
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
        is_in_cw = base == "pna" and re.search(r"\bCW\b|:FIX", str(list(fields.values())), re.IGNORECASE)
        fields = dict(_PNA_IN_CW if is_in_cw else COMMAND_SETS[base]) | fields
    try:
        return validated(CommandSet, fields)
    except InvalidInput as error:
        raise InvalidInput(f"{name_or_file}: {error}") from None
