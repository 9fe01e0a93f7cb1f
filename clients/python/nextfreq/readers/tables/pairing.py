"""Which two columns make a complex number: by their names where those tell, and else by position."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

from nextfreq.errors import FileFormatError
from nextfreq.readers.options import Form, ReadOptions
from nextfreq.readers.tables.columns import Column, Unclear
from nextfreq.readers.tables.labels import Label
from nextfreq.readers.tables.vocabulary import Role

# In order of preference, for a table that gives its values in several forms.
_HALVES: dict[Form, tuple[Role, Role]] = {
    "re_im": ("re", "im"),
    "db_phase": ("db", "phase"),
    "mag_phase": ("mag", "phase"),
}
_FORMS = "re_im, mag_phase or db_phase"


@dataclass(frozen=True, eq=False)
class Pair:
    columns: list[Column]  # a real value has no second half
    form: Form

    @property
    def label(self) -> Label:
        """Of "S21 (dB)" and "Phase", the name that says more."""
        return max((column.label for column in self.columns), key=lambda label: bool(label.entry))


def pair_up(
    columns: list[Column], axis: Column | None, options: ReadOptions, *, is_sweep: bool
) -> tuple[list[Pair], bool]:
    """The values, and whether halves of other things were left. Only a header lets columns go unused."""
    if not columns:
        raise FileFormatError("it has no column of values")
    if options.form == "real":
        return _as_real(columns), False
    columns = [column for column in columns if column.role != "other"]
    may_skip = not options.columns and (axis is None or axis.label.is_axis)
    named = [column for column in columns if column.role or column.label.entry or not may_skip]
    if pairs := _by_name(named, options.form):
        return pairs, False
    if may_skip and (pairs := _amid_others(named, options.form)):
        return pairs, True
    return _by_position(columns, options, is_sweep), False


def _by_name(columns: list[Column], form: Form | None) -> list[Pair]:
    """The values, if all columns are halves: named alike, of a single value, or side by side."""
    for groups in (_by_quantity(columns), [columns], _in_twos(columns)):
        pairs = [_value(group, form) for group in groups]
        if all(pairs):
            return list(filter(None, pairs))
    return []


def _amid_others(columns: list[Column], form: Form | None) -> list[Pair]:
    """The values in a table that also has lone halves, such as the amplitude of the drive."""
    values = [(group, _value(group, form)) for group in _by_quantity(columns)]
    lone = {column for group, pair in values if not pair for column in group}
    left = [column for column in columns if column in lone]
    neighbours = [_value([a, b], form) for a, b in itertools.pairwise(left) if b.position == a.position + 1]
    pairs = list(filter(None, [pair for _, pair in values] + neighbours))
    lone -= {column for pair in pairs for column in pair.columns}
    is_clear = all(_is_sure(pair, lone) for pair in pairs) and not any(c.label.entry for c in lone)
    return pairs if is_clear else []


def _by_position(columns: list[Column], options: ReadOptions, is_sweep: bool) -> list[Pair]:
    """Neighbours, in the form that the options state. A solver's bare numbers are real and imaginary."""
    _check_has_both_halves(columns, is_sweep)
    form = options.form or (None if is_sweep or any(column.role for column in columns) else "re_im")
    if form is None or len(columns) % 2:
        raise _unpaired(columns, options.form)
    pairs = [Pair(two, form) for two in _in_twos(columns)]
    is_chosen = options.columns or options.matrix_shape or not is_sweep or len(pairs) == 1
    if not (is_chosen or all(map(_is_plausible, pairs))):
        raise _unpaired(columns, options.form)
    for pair in pairs:
        if odd := _contradicting(pair.columns, form):
            raise Unclear(f"{odd} contradicts the option form={form}", "check it, or set the option columns")
        if not _is_one_entry(pair.columns):
            raise Unclear(f"{pair.columns[0]} and {pair.columns[1]} are different entries")
    return pairs


def _as_real(columns: list[Column]) -> list[Pair]:
    # A magnitude beside a real part shows that H is complex.
    allowed = (None, "other", "re" if any(column.role == "re" for column in columns) else "mag")
    for column in columns:
        if column.role not in allowed:
            what = "is in dB without phase, which " if column.role == "db" else ""
            raise FileFormatError(f"{column} {what}contradicts the option form=real")
    filled = [column for column in columns if not _is_padding(column)] or columns[:1]
    return [Pair([column], "real") for column in filled]


def _by_quantity(columns: list[Column]) -> list[list[Column]]:
    groups = defaultdict(list)
    for column in columns:
        groups[column.label.quantity].append(column)
    return list(groups.values())


def _in_twos(columns: list[Column]) -> list[list[Column]]:
    return [columns[start : start + 2] for start in range(0, len(columns), 2)]


def _value(columns: list[Column], form: Form | None) -> Pair | None:
    """The one value that these columns give, perhaps in several forms."""
    by_role = {column.role: column for column in reversed(columns)}
    phases = [column.label for column in columns if column.role == "phase"]
    # A phase may come twice: in degrees and radians, or wrapped and unwrapped.
    is_one_phase = len({label.quantity for label in phases}) == 1 < len({label.name for label in phases})
    repeats = len(phases) - 1 if is_one_phase else 0
    if len(by_role) + repeats < len(columns) or None in by_role or not _is_one_entry(columns):
        return None
    if form == "db_phase" and "mag" in by_role:
        by_role.setdefault("db", by_role["mag"])
    for candidate, roles in _HALVES.items():
        if form in (None, candidate) and by_role.keys() >= set(roles):
            pair = Pair([by_role[role] for role in roles], candidate)
            return None if _is_drive(pair) else pair
    return None


def _is_one_entry(columns: list[Column]) -> bool:
    return len({column.label.entry for column in columns} - {()}) <= 1


def _is_drive(pair: Pair) -> bool:
    """A fixed amplitude away from the phase is that of the drive."""
    first, second = pair.columns
    is_apart = abs(first.position - second.position) > 1
    return pair.form == "mag_phase" and is_apart and first.is_constant and not pair.label.entry


def _is_sure(pair: Pair, lone: set[Column]) -> bool:
    """Whether the phase could not as well belong to a lone magnitude."""
    first, second = pair.columns
    is_close = bool(first.label.quantity) or abs(first.position - second.position) == 1
    is_only_level = first.role == "db" and all(column.role != "db" for column in lone)
    is_alike = first.label.quantity == second.label.quantity
    return pair.form == "re_im" or is_only_level or (is_alike and is_close)


def _is_plausible(pair: Pair) -> bool:
    """A setting or a counter beside a measured number is not the other half of it."""
    fixed = [c for c in pair.columns if c.is_constant or not (c.numbers % 1).any()]
    if not fixed or not fixed[-1].numbers.any():
        return True
    return fixed[0].is_constant == fixed[1].is_constant if len(fixed) == 2 else len(fixed[0].lines) < 3


def _is_padding(column: Column) -> bool:
    """Keysight's ENA saves a trace that is not complex with a second column of zeros."""
    return column.label.says("ena") and not column.numbers.any()


def _contradicting(two: list[Column], form: Form) -> Column | None:
    """The column whose name rules the form out. Decibels may be named mag."""
    for column, role in zip(two, _HALVES[form], strict=True):
        if column.role not in (None, role) and (column.role, role) != ("mag", "db"):
            return column
    return None


def _check_has_both_halves(columns: list[Column], is_sweep: bool) -> None:
    roles = {column.role for column in columns}
    if len(columns) < 2 or roles <= {"mag", "db", "re"} or any(map(_is_padding, columns[1::2])):
        what = "a magnitude without phase" if roles and roles <= {"mag", "db", None} else "no complex value"
        advice = "a model needs both halves; save real and imaginary parts"
        # No option mends a recorded magnitude, but a solver may well print a real H.
        if not is_sweep and roles <= {"re", None}:
            advice += ", or set the option form to real if H has no imaginary part"
        raise Unclear(f"it holds {what}", advice)


def _unpaired(columns: list[Column], form: Form | None) -> Exception:
    """The refusal, which advises a form only where one could be right."""
    roles = {column.role for column in columns}
    is_one_value = len(columns) == 2 and _is_one_entry(columns)
    if is_one_value and (fits := [each for each in _HALVES if not _contradicting(columns, each)]):
        return FileFormatError(
            f"it does not say what {columns[0]} and {columns[1]} hold; if they are the halves of one "
            f"value, set the option form to {_FORMS if roles == {None} else ' or '.join(fits)}"
        )
    advice = "set the option columns"
    if form is None and None in roles:
        advice = f"if the names do not say it, set the option form to {_FORMS}; {advice}"
    return Unclear("cannot tell which columns pair up into complex values", advice)
