"""Structured logs on standard error: JSON lines, or key=value for a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        facts = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self.as_json:
            line = {"time": time, "level": record.levelname.lower(), "event": record.getMessage(), **facts}
            return json.dumps(line | ({"traceback": trace} if trace else {}), default=str)
        pairs = " ".join(f"{name}={value!r}" for name, value in facts.items())
        return f"{time} {record.levelname:7} {record.getMessage()} {pairs}\n{trace}".rstrip()


def configure(log_format: str | None, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(log_format == "json" if log_format else not sys.stderr.isatty()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("nextfreq_service").setLevel(level.upper())
