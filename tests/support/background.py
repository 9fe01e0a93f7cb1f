"""`nextfreq` commands that run while a test goes on."""

import subprocess
import time

import psutil

from benchmarks.harness.servers import NEXTFREQ, clean_environment

PATIENCE_SECONDS = 120


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return outcome


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Background(subprocess.Popen):
    def __init__(self, folder, log, *arguments):
        self.log = log
        with log.open("w") as output:
            super().__init__(
                [*NEXTFREQ, *map(str, arguments)],
                cwd=folder,
                env=clean_environment(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )

    def output(self):
        return self.log.read_text()

    def finish(self, code=0):
        self.wait(PATIENCE_SECONDS)
        assert "Traceback" not in self.output()
        assert self.returncode == code, self.output()
        return self.output()
