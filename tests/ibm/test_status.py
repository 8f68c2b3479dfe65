"""What a command shows on a terminal while it works, and when its memory runs out."""

import importlib
import io
import subprocess
import sys
import threading

import numba
import pytest

import ibm
from deterministic._runtime import threads as _threads
from ibm._cli import status
from ibm._cli.status import status_line
from tests.helpers import ROOT


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.written:
            self.written.notify_all()
            return super().write(text)

    def shows(self, text, times=1):
        """Wait until the `text` has been written so many times, and say whether it was."""
        with self.written:
            return self.written.wait_for(lambda: self.getvalue().count(text) >= times, timeout=30)

    def screen(self):
        """The lines that are left once each carriage return has taken effect."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines


@pytest.fixture
def attach_terminal(monkeypatch):
    """pytest resets standard error after the fixtures, so the test has to call this."""
    monkeypatch.setattr(status, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(status, "_TICK_SECONDS", 0.002)

    def attach():
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return attach


def test_silent_work_is_named_and_only_messages_are_left(attach_terminal):
    terminal = attach_terminal()
    with status_line.during("lyapunov"):
        assert terminal.shows(" s]")
        status_line.say("Note.")
        assert terminal.shows(" s]", times=terminal.getvalue().count(" s]") + 1)
    assert terminal.screen() == ["Note.", ""]


def test_the_line_is_written_while_the_compiler_runs(attach_terminal):
    terminal = attach_terminal()
    with status_line.during("run"):
        assert numba.njit(lambda count: sum(range(count)))(4) == 6
    assert "Compiling" in terminal.getvalue()


def test_a_bar_takes_the_place_of_the_line_and_a_message_that_of_the_bar(attach_terminal):
    terminal = attach_terminal()
    with status_line.during("run"), _threads.progress_bar(10, "year") as bar:
        bar.delay = bar.mininterval = 0
        bar.update()
        lines = terminal.getvalue().count(" s]")
        assert terminal.shows("10%", times=3) and terminal.getvalue().count(" s]") == lines
        status_line.say("Note.")
    assert terminal.screen() == ["Note.", ""]


def test_a_file_or_a_pipe_gets_no_line(attach_terminal, monkeypatch):
    pipe = attach_terminal()
    monkeypatch.setattr(pipe, "isatty", lambda: False)
    with status_line.during("map"):
        ibm.map("farm")
    assert pipe.getvalue() == ""


@pytest.mark.parametrize("module", status.ACTIVITIES)
def test_each_activity_belongs_to_a_module(module):
    assert importlib.import_module(module)


def test_a_lack_of_memory_ends_in_one_line(tmp_path):
    code = "import ibm, numpy; from ibm._cli.main import main; ibm.map = lambda **_: numpy.empty(2**59); main()"
    command = [sys.executable, "-c", code, "map", "farm", "--out", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "memory" in done.stderr
