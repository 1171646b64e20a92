"""Follows docs/guides/tutorial.md as a reader does, with free ports in place of the usual ones."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

from tests.servers import ROOT, free_port, until

KEEP_RUNNING = ("replan run", "replan watch", "uaserver")
MAY_BE_EARLY = ("replan status", "replan opcua browse")


class Reader:
    """Terminals that all print into one file."""

    def __init__(self, folder, environment):
        self.folder, self.environment, self.screen = folder, environment, folder / "screen.txt"
        self.running, self.last, self.read_up_to = {}, None, 0

    def type(self, line):
        self.last = line
        if line.startswith("cd "):
            self.folder /= line.removeprefix("cd ")
            return
        self.end(line)
        with self.screen.open("ab") as screen:
            process = subprocess.Popen(
                shlex.split(line), cwd=self.folder, env=self.environment, stdout=screen, stderr=screen
            )
        if line.startswith(KEEP_RUNNING):
            self.running[line] = process
        else:
            assert process.wait(120) == 0 or line.startswith(MAY_BE_EARLY), self.shown()

    def end(self, line):
        if process := self.running.pop(line, None):
            process.send_signal(signal.SIGINT)
            process.wait(60)

    def shown(self):
        return self.screen.read_bytes()[self.read_up_to :].decode(errors="replace")

    def sees(self, lines):
        if all(line in self.shown() for line in lines):
            return True
        assert self.last not in self.running or self.running[self.last].poll() is None, self.shown()
        if self.last.startswith(MAY_BE_EARLY):
            self.type(self.last)
        return False


def test_each_command_of_the_tutorial_shows_what_the_page_says(tmp_path):
    http, plc = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    page = (ROOT / "docs/guides/tutorial.md").read_text().replace("127.0.0.1:8080", http).replace("127.0.0.1:4840", plc)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {"REPLAN_HTTP": http, "REPLAN_MQTT_EMBEDDED_PORT": str(free_port()), "PYTHONUNBUFFERED": "1"}
    reader = Reader(tmp_path, os.environ | settings | {"PATH": path})
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    assert {kind for kind, _ in blocks} == {"sh", "text", "toml"}
    try:
        for kind, block in blocks:
            if kind == "sh":
                reader.read_up_to = reader.screen.stat().st_size if reader.screen.exists() else 0
                for line in block.splitlines():
                    reader.type(line)
            elif kind == "toml":
                with (reader.folder / "replan.toml").open("a") as config:
                    config.write(f"\n{block}")
            else:
                until(lambda block=block: reader.sees(block.splitlines()), block, 180)
        assert "Traceback" not in reader.screen.read_text()
    finally:
        for process in reader.running.values():
            process.kill()
            process.wait()
