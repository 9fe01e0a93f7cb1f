"""TOML files as editors and shells save them."""

import tomllib
from pathlib import Path
from typing import Any

from nextfreq.errors import InvalidInput


def read_toml(file: Path) -> dict[str, Any]:
    content = file.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    except UnicodeDecodeError:
        raise InvalidInput(f"{file}: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        hint = "; put Windows paths in 'single quotes'" if "\\" in text else ""
        raise InvalidInput(f"{file}: not TOML: {error}{hint}") from None
