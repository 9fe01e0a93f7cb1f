"""A file on its way to a format's reader."""

import io
import math
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from nextfreq.errors import FileFormatError
from nextfreq.readers.asked import Asked
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.parameters import Study
from nextfreq.readers.text import decode_lines, decode_start

# A member that claims to unpack to more has a damaged size.
_BEST_RATIOS = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: 1032}


@dataclass(frozen=True, eq=False)
class Source:
    content: bytes
    name: str
    options: ReadOptions
    asked: Asked | None = None  # None for a sweep, which must have its own frequencies
    study: Study | None = None  # if set, the file may hold several designs

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    @property
    def count(self) -> int | None:
        """The number of frequencies asked of a solver."""
        return None if self.asked is None else len(self.asked.frequencies)

    def is_variable(self, heading: str) -> bool:
        return self.study is not None and self.study.names_variable(heading)

    @cached_property
    def start(self) -> str:
        """The first few thousand characters, to tell a format by, even where binary data follow."""
        return decode_start(self.content)

    @cached_property
    def lines(self) -> list[str]:
        lines = decode_lines(self.content, self.options.encoding)
        if not any(line.strip() for line in lines):
            raise FileFormatError("it is empty")
        return lines

    @cached_property
    def members(self) -> dict[str, int]:
        """The unpacked size of each file in a zip archive. zipfile never unpacks more than that."""
        if not self.content.startswith(b"PK\x03\x04"):
            return {}
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                members = archive.infolist()
            if any(
                m.file_size > len(self.content) * _BEST_RATIOS.get(m.compress_type, math.inf) for m in members
            ):
                raise zipfile.BadZipFile
            return {member.filename: member.file_size for member in members}
        except (zipfile.BadZipFile, OSError, RuntimeError, ValueError):
            raise FileFormatError("the archive is damaged or cut short") from None
