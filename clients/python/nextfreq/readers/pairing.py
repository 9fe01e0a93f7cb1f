"""Which two columns make a complex number."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

from nextfreq.errors import FileFormatError
from nextfreq.readers.columns import Column, ambiguous, listed
from nextfreq.readers.labels import Label, Role
from nextfreq.readers.options import Form, ReadOptions

# In order of preference, for a table that gives its values in several forms.
_HALVES: dict[Form, tuple[Role, Role]] = {
    "re_im": ("re", "im"),
    "db_phase": ("db", "phase"),
    "mag_phase": ("mag", "phase"),
}
_FORMS = "re_im, mag_phase or db_phase"


@dataclass(frozen=True)
class Pair:
    first: Column
    second: Column | None  # a real value has no second half
    form: Form

    @property
    def label(self) -> Label:
        """Of "S21 (dB)" and "Phase", the name that says more."""
        has_more = self.second is not None and self.second.label.entry and not self.first.label.entry
        return self.second.label if self.second and has_more else self.first.label

    @property
    def columns(self) -> list[Column]:
        return [self.first, self.second] if self.second else [self.first]

    def at(self, rows: list[int]) -> "Pair":
        return Pair(self.first.at(rows), self.second and self.second.at(rows), self.form)


def pair_up(
    columns: list[Column], table: list[Column], options: ReadOptions, *, is_named: bool, is_sweep: bool
) -> tuple[list[Pair], bool]:
    """Pair by name where names tell, else by position. Also says whether halves of other things were left.

    `table` is every column, for the messages. Under a header (`is_named`), unrelated columns are left out.
    """
    form, all_wanted = options.form, bool(options.columns) or not is_named
    if not columns:
        raise FileFormatError("it has no column of values")
    if form == "real":
        return [Pair(column, None, form) for column in _real_columns(columns)], False
    named = [column for column in columns if all_wanted or column.role or column.label.entry]
    pairs, left = _by_quantity(named, form)
    if pairs and not left:
        return pairs, False
    if whole := _by_neighbour(named, form):
        return whole, False
    if not all_wanted and (clear := _amid_others(pairs, left, form)):
        return clear, True
    if not options.columns:
        columns = [column for column in columns if column.role or not column.label.is_other]
    _check_has_both_halves(columns, table, is_sweep)
    return _by_position(columns, table, options, is_sweep), False


def _best_pair(columns: list[Column], form: Form | None) -> Pair | None:
    """The one value that these columns give, perhaps in several forms."""
    by_role = {column.role: column for column in reversed(columns)}
    phases = [column.label for column in columns if column.role == "phase"]
    # A phase may come twice: in degrees and radians, or wrapped and unwrapped.
    is_one_phase = len({label.quantity for label in phases}) == 1 < len({label.name for label in phases})
    if len(by_role) < len(columns) - (len(phases) - 1 if is_one_phase else 0) or None in by_role:
        return None
    if form == "db_phase" and "db" not in by_role and "mag" in by_role:
        by_role["db"] = by_role["mag"]
    for candidate, (first, second) in _HALVES.items():
        if form in (None, candidate) and first in by_role and second in by_role:
            pair = Pair(by_role[first], by_role[second], candidate)
            # A fixed amplitude away from the phase is that of the drive.
            is_apart = abs(pair.first.position - by_role[second].position) > 1
            is_drive = (
                candidate == "mag_phase" and is_apart and pair.first.is_constant and not pair.label.entry
            )
            return pair if _same_entry(pair) and not is_drive else None
    return None


def _same_entry(pair: Pair) -> bool:
    return len({column.label.entry for column in pair.columns} - {None}) <= 1


def _by_quantity(columns: list[Column], form: Form | None) -> tuple[list[Pair], list[Column]]:
    """The values whose halves are named alike, and the columns that are left."""
    groups = defaultdict(list)
    for column in columns:
        groups[column.label.quantity].append(column)
    pairs = {quantity: _best_pair(group, form) for quantity, group in groups.items()}
    return list(filter(None, pairs.values())), [c for c in columns if not pairs[c.label.quantity]]


def _by_neighbour(columns: list[Column], form: Form | None) -> list[Pair]:
    """Halves whose names differ, as "Gain (dB)" and "Phase" do: one value in all, or two columns each."""
    if len({column.label.entry for column in columns} - {None}) <= 1 and (only := _best_pair(columns, form)):
        return [only]
    pairs = [_best_pair(columns[i : i + 2], form) for i in range(0, len(columns), 2)]
    return list(filter(None, pairs)) if all(pairs) else []


def _amid_others(pairs: list[Pair], left: list[Column], form: Form | None) -> list[Pair]:
    """The values in a table that also has lone halves, such as the amplitude of the drive."""
    neighbours = (list(two) for two in itertools.pairwise(left) if two[1].position == two[0].position + 1)
    pairs = pairs + list(filter(None, (_best_pair(two, form) for two in neighbours)))
    used = {column for pair in pairs for column in pair.columns}
    left = [column for column in left if column not in used]
    has_level = any(column.role == "db" for column in left)

    def is_sure(pair: Pair) -> bool:
        """Whether the phase could not as well belong to a magnitude that is left."""
        first, second = pair.columns
        is_alike = first.label.quantity == second.label.quantity
        is_close = bool(first.label.quantity) or abs(first.position - second.position) == 1
        return pair.form == "re_im" or (is_alike and is_close) or (first.role == "db" and not has_level)

    return pairs if all(map(is_sure, pairs)) and not any(column.label.entry for column in left) else []


def _check_has_both_halves(columns: list[Column], table: list[Column], is_sweep: bool) -> None:
    roles = {column.role for column in columns}
    if len(columns) < 2 or roles <= {"mag", "db", "re"} or any(map(_is_padding, columns[1::2])):
        what = "a magnitude without phase" if roles and roles <= {"mag", "db", None} else "no complex value"
        # No option mends a recorded magnitude, but a solver may well print a real H.
        may_be_real = not is_sweep and roles <= {"re", None}
        raise FileFormatError(
            f"it holds {what} ({listed(table)}), and a model needs both halves; save real and imaginary "
            f"parts{', or set the option form to real if H has no imaginary part' if may_be_real else ''}"
        )


def _by_position(
    columns: list[Column], table: list[Column], options: ReadOptions, is_sweep: bool
) -> list[Pair]:
    is_unnamed = not any(column.role for column in columns)
    form = options.form or ("re_im" if is_unnamed and not is_sweep else None)
    if form is None and len(columns) == 2:
        fits = [f for f, roles in _HALVES.items() if all(map(_can_be, columns, roles, [f, f]))]
        if fits and _same_entry(Pair(columns[0], columns[1], fits[0])):
            raise FileFormatError(
                f"it does not say what {columns[0]} and {columns[1]} hold; if they are the halves of one "
                f"value, set the option form to {_FORMS if is_unnamed else ' or '.join(fits)}"
            )
    pairs = [Pair(a, b, form or "re_im") for a, b in zip(columns[::2], columns[1::2], strict=False)]
    is_chosen = options.columns or options.matrix_shape or not is_sweep or len(pairs) == 1
    if form is None or len(columns) % 2 or not (is_chosen or all(map(_is_plausible, pairs))):
        advice = "set the option columns"
        if options.form is None and not all(column.role for column in columns):
            advice = f"if the names do not say it, set the option form to {_FORMS}; {advice}"
        raise ambiguous("cannot tell which columns pair up into complex values", table, advice)
    for column, role in zip(columns, _HALVES[form] * len(pairs), strict=True):
        if not _can_be(column, role, form):
            raise ambiguous(
                f"{column} contradicts the option form={form}", table, "check it, or set the option columns"
            )
    if odd := next((pair for pair in pairs if not _same_entry(pair)), None):
        raise ambiguous(f"{odd.first} and {odd.second} are different entries", table)
    return pairs


def _can_be(column: Column, role: Role, form: Form | None) -> bool:
    return column.role in (None, role) or (column.role, role, form) == ("mag", "db", "db_phase")


def _is_plausible(pair: Pair) -> bool:
    """A setting or a counter beside a measured number is not the other half of it."""
    fixed = [c for c in pair.columns if c.is_constant or not (c.numbers % 1).any()]
    if len(fixed) == 2:
        return fixed[0].is_constant == fixed[1].is_constant or not fixed[1].numbers.any()
    return not fixed or not fixed[0].numbers.any() or len(fixed[0].lines) < 3


def _is_padding(column: Column) -> bool:
    """Keysight's ENA saves a trace that is not complex with a second column of zeros."""
    return column.label.name.lower() == "formatted data" and not column.numbers.any()


def _real_columns(columns: list[Column]) -> list[Column]:
    # A magnitude beside a real part shows that H is complex.
    allowed = (None, "re" if any(column.role == "re" for column in columns) else "mag")
    for column in columns:
        if column.role not in allowed:
            what = "is in dB without phase, which " if column.role == "db" else ""
            raise FileFormatError(f"{column} {what}contradicts the option form=real")
    return [column for column in columns if not _is_padding(column)] or columns[:1]
