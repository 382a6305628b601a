"""What the benchmarks share. Importing this keeps BLAS to one thread."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
warnings.simplefilter("ignore")


def data_folder():
    folder = os.environ.get("SSMTAX_DATA")
    if not folder:
        raise SystemExit("Set SSMTAX_DATA to a data folder; see docs/files.md.")
    return Path(folder)


@cache
def _statsforecast_python():
    if python := os.environ.get("STATSFORECAST_PYTHON"):
        return python
    scratch = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, scratch)
    subprocess.run([sys.executable, "-m", "venv", scratch], check=True)
    python = f"{scratch}/bin/python"
    subprocess.run([python, "-m", "pip", "install", "-q", "statsforecast"], check=True)
    return python


def with_statsforecast(script, text):
    """The output of a script that reads `text`, in an environment that has statsforecast."""
    command = [_statsforecast_python(), "-W", "ignore", "-c", script]
    return subprocess.check_output(command, input=text, text=True)


def timed(function, *arguments, **options):
    """The result of a call, and its seconds."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - start


def best_time(function, number=1, repeat=5):
    """Seconds a call: the best of `repeat` rounds."""
    return (
        min(timed(lambda: [function() for _ in range(number)])[1] for _ in range(repeat)) / number
    )


def best_times(*functions, number=1, repeat=7):
    """Likewise for several functions, taking turns so that a busy spell slows them alike."""
    rounds = [[best_time(function, number, 1) for function in functions] for _ in range(repeat)]
    return [min(times) for times in zip(*rounds)]
