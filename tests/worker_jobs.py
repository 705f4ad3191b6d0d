"""Jobs for the tests of workers, in a module that another process can import."""

import os
import signal
import time
from pathlib import Path


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_once(marker):
    if not Path(marker).exists():
        Path(marker).write_text(str(os.getpid()))
        die()


def act(what, marker=None):
    if what == "die":
        die()
    elif what == "die once":
        die_once(marker)
    elif what == "raise":
        raise ZeroDivisionError("on purpose")
    elif what == "linger":
        Path(marker).write_text(str(os.getpid()))
        time.sleep(600)
    print("noise")
    return what


def cores_allowed():
    return os.sched_getaffinity(0)


def calibrate_after_a_death(marker, *job):
    from bayesriver.api.batch_job import calibrated_files

    die_once(marker)
    return calibrated_files(*job)
