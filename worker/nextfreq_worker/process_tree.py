"""Starting a process out of Ctrl-C's reach, and ending it with all that it started."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

import psutil

_WINDOWS_FAULTS = 0xC0000000


def start(arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    return subprocess.Popen(arguments, start_new_session=True, creationflags=flags, **options)


def kill(pid: int) -> None:
    """`pid` comes from `start`. Parentage finds those that left its group; groups find orphans."""
    members = []
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        members = [*root.children(recursive=True), root]
    for member in members:
        _kill_group(member.pid)
        with contextlib.suppress(psutil.Error):
            member.kill()
    _kill_group(pid)


def ending(returncode: int) -> str:
    if returncode >= _WINDOWS_FAULTS:
        return f"crashed with the Windows status 0x{returncode:X}"
    if returncode >= 0:
        return f"ended with exit code {returncode}"
    memory = "; was it out of memory?" if returncode == -9 else ""
    return f"was killed by signal {-returncode} ({signal.strsignal(-returncode)}{memory})"


def _kill_group(leader: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
