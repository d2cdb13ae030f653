"""Runs the flow to an untimely end: `python sabotage.py INPUT OPTION...`.

Each line on standard input names a folder and, after a tab, a mishap. A forked child runs
`runoff run` there and meets it, and its exit status is printed. One that starts with "fully" has
workers and a watchdog, as real runs do. Forking saves importing the libraries for each.
"""

import os
import resource
import signal
import sys
import time
from contextlib import nullcontext, redirect_stdout

from runoff.flows import cli, flow  # noqa: F401
from runoff.flows.config.request import make_request
from runoff.flows.runner import run_stages
from runoff.flows.serving import killed
from runoff.tasks import plain


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def press_ctrl_c():
    os.killpg(0, signal.SIGINT)
    time.sleep(60)


def within(stage, mishap):
    """The mishap comes once the stage's task is running."""
    name = {"triangles": "build_triangles"}.get(stage, stage)
    work = getattr(plain, name)
    setattr(plain, name, lambda *arguments: mishap() or work(*arguments))


def die_at(event, ending):
    def hook(name, arguments):
        if (
            name == event
            and ".staging-" in str(arguments[0])
            and str(arguments[0]).endswith(ending)
        ):
            die()

    sys.addaudithook(hook)


def fill_disk():
    """From now on, writing past the first kilobyte of any file fails."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))


def arrange(mishap):
    match mishap.split():
        case ["kill", "in", stage]:
            within(stage, die)
        case ["interrupt", "in", stage]:
            within(stage, press_ctrl_c)
        case ["kill", "before", event, ending]:
            die_at(event, ending)
        case ["full", "disk", "in", stage]:
            within(stage, fill_disk)
        case _:
            raise ValueError(mishap)


def rehearse():
    """Load what a run loads only when it needs it."""
    run_stages(make_request([sys.argv[1]], models="mack", simulations=100, workers=1))


if __name__ == "__main__":
    plain.report = lambda folder, runtime: folder
    rehearse()
    for line in sys.stdin:
        if not (child := os.fork()):
            os.setpgid(0, 0)
            folder, mishap = line.split("\t")
            os.chdir(folder)
            os.dup2(os.open("log", os.O_WRONLY | os.O_APPEND | os.O_CREAT), sys.stderr.fileno())
            arrange(mishap.removeprefix("fully "))
            if not (fully := mishap.startswith("fully ")):
                killed._watchdog = nullcontext
            with redirect_stdout(sys.stderr):
                os._exit(cli.main(["run", *sys.argv[1:], "--workers", "2" if fully else "1"]))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
