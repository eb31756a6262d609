"""The time that trivet's plugin adds to a pytest run that has nothing to do with it.

One run varies by more than the plugin takes, so this takes the median difference of many pairs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import distribution
from pathlib import Path

from timing import best_times, machine

PAIRS = 301
# The median lies between the 128th least and the 128th greatest of 301 with probability 0.99.
RANK = 128


def seconds(folder, *options):
    # With bytecode cached, as it is unless someone has turned that off.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "pytest", "-q", *options]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_other.py").write_text("def test_nothing(): pass")
        seconds(folder)
        pairs = [(seconds(folder), seconds(folder, "-p", "no:trivet")) for _ in range(PAIRS)]
    added = sorted(1000 * (loaded - bare) for loaded, bare in pairs)
    print(
        f"the plugin adds {statistics.median(added):.0f} ms ({added[RANK - 1]:.0f} to "
        f"{added[-RANK]:.0f}, at 99%) to a run of "
        f"{statistics.median(bare for _, bare in pairs):.2f} s (target: 50 ms)"
    )
    # pytest does this for each installed plugin, even one that is switched off.
    listing = best_times({"files": lambda: distribution("trivet").files})["files"]
    print(f"listing the installed files takes {1000 * listing:.0f} ms more")
