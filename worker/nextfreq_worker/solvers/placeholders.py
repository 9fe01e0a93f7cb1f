"""Frequencies and designs written into a command line or an input file, as {f_GHz} and {gap}."""

import codecs
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from nextfreq.errors import InvalidInput
from nextfreq.schemas.variables import Design, Variable
from nextfreq.units import HERTZ, LIGHT, Unit, convert

UNITS: dict[str, Unit] = {f"f_{unit.replace('/', '_')}": unit for unit in (*HERTZ, *LIGHT)}
COUNT = "f_count"
KNOWN = ", ".join(f"{{{name}}}" for name in UNITS)
TEMPLATE_ENDINGS = (".template", ".tmpl")
# Netlists and scripts use braces of their own, so only these names are touched.
_PLACEHOLDER = re.compile(rf"\{{({'|'.join([*UNITS, COUNT])})\}}")
_NEAR_MISS = re.compile(rf"\{{\s*(?:{'|'.join(UNITS)}|f_rad/s)\s*(?::[^{{}}]*)?\}}", re.IGNORECASE)
EACH, END, INDEX = "{each_frequency}", "{end_each}", "{f_index}"
# Only a session's variables are filled in, and `Variable` allows no name of the placeholders above.
# With ":d", a whole number loses its ".0".
_NAMED = re.compile(r"\{([A-Za-z_][A-Za-z0-9_]*)(:[^{}\n]*)?\}")
_WHOLE = ":d"


def _mark(name: str) -> str:
    """A mark on a line of its own takes the line with it, since a blank line ends some decks."""
    return rf"(?:(?<![^\r\n])[ \t]*{re.escape(name)}[ \t]*(?:\r\n?|\n|\Z)|{re.escape(name)})"


_BLOCK = re.compile(f"{_mark(EACH)}(.*?){_mark(END)}", re.DOTALL)


def holds_frequency(text: str, source: str) -> bool:
    """A misspelt placeholder is refused: it would reach the solver as it stands."""
    for found in _NEAR_MISS.findall(text):
        if not _PLACEHOLDER.fullmatch(found):
            raise InvalidInput(f"{source}: {found!r} is no placeholder; write exactly one of {KNOWN}")
    marks = re.findall(f"{re.escape(EACH)}|{re.escape(END)}", text)
    if marks != [EACH, END] * (len(marks) // 2):
        raise InvalidInput(f"{source}: each {EACH} needs an {END} after it, and blocks do not nest")
    return any(name != COUNT for name in _PLACEHOLDER.findall(text))


def check_holds(variable: Variable, texts: Mapping[str, str]) -> None:
    """`texts` are the command line and the templates, each under its name."""
    name = variable.name
    uses = [
        (source, use) for source, text in texts.items() for use in _NAMED.finditer(text) if use[1] == name
    ]
    if not uses:
        raise InvalidInput(
            f"--command: the variable {name} is not used; put {{{name}}} in it or in a --template"
        )
    is_whole = bool(variable.values) and all(value.is_integer() for value in variable.values or ())
    for source, use in uses:
        if use[2] and not (is_whole and use[2] == _WHOLE):
            raise InvalidInput(
                f"{source}: {use[0]!r} could round the design; write {{{name}}}, "
                f"or {{{name}{_WHOLE}}} if its values are a list of whole numbers"
            )


def names_awaited(arguments: Sequence[str]) -> set[str]:
    """Of arguments such as {gap} and --gap={gap}. Braces elsewhere are likely the program's own."""
    uses = (_NAMED.fullmatch(argument.rpartition("=")[2]) for argument in arguments)
    return {use[1] for use in uses if use and not _PLACEHOLDER.fullmatch(use[0])}


def first_unit(text: str) -> Unit | None:
    return next((UNITS[name] for name in _PLACEHOLDER.findall(text) if name != COUNT), None)


def as_wildcards(name: str) -> str:
    return _NAMED.sub("*", name)


@dataclass(frozen=True)
class Filling:
    frequencies: Sequence[float]
    unit: Unit
    separator: str
    design: Design = field(default_factory=dict)

    def text(self, text: str) -> str:
        text = _NAMED.sub(self._value, text)
        return self._filled(_BLOCK.sub(lambda block: self._repeated(block[1]), text))

    def arguments(self, argument: str) -> list[str]:
        """A placeholder that is a whole argument becomes one argument for each frequency."""
        whole = _PLACEHOLDER.fullmatch(argument)
        return self._numbers(whole[1]) if whole and self.separator == " " else [self.text(argument)]

    def _value(self, use: re.Match[str]) -> str:
        if use[1] not in self.design:
            return use[0]
        value = float(self.design[use[1]])
        return str(int(value)) if use[2] == _WHOLE and value.is_integer() else repr(value)

    def _repeated(self, block: str) -> str:
        block = block.replace(f"{{{COUNT}}}", str(len(self.frequencies)))
        return "".join(
            replace(self, frequencies=[frequency])._filled(block.replace(INDEX, str(index)))
            for index, frequency in enumerate(self.frequencies, start=1)
        )

    def _filled(self, text: str) -> str:
        return _PLACEHOLDER.sub(lambda found: self.separator.join(self._numbers(found[1])), text)

    def _numbers(self, name: str) -> list[str]:
        if name == COUNT:
            return [str(len(self.frequencies))]
        return [repr(convert(frequency, self.unit, UNITS[name])) for frequency in self.frequencies]


@dataclass(frozen=True)
class Template:
    """An input file. All but its placeholders stays byte for byte."""

    name: str
    text: str
    encoding: str

    @classmethod
    def load(cls, path: Path) -> "Template":
        content = path.read_bytes()
        # Latin-1 maps every byte to itself, and so serves any encoding that contains ASCII.
        encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(
            content[:2], "latin-1"
        )
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InvalidInput(f"--template: {path} starts as UTF-16 text, but is damaged") from None
        return cls(path.stem if path.suffix.lower() in TEMPLATE_ENDINGS else path.name, text, encoding)

    def write(self, folder: Path, filling: Filling) -> None:
        (folder / self.name).write_bytes(filling.text(self.text).encode(self.encoding))
