"""The prover against CrossHair, and the cost of large sizes.

Needs the bench extra, or CROSSHAIR set to the path of a `crosshair` command.
"""

import inspect
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import best_times, machine

import verify
from impl.moments import StreamingVariance, reference


def insertion_sort(items):
    items = list(items)
    for i in range(1, len(items)):
        while i > 0 and items[i - 1] > items[i]:
            items[i - 1], items[i] = items[i], items[i - 1]
            i -= 1
    return items


FOR_TRIVET = """
import verify

def claim(case):
    xs = case.ints("x", 6)
    assert insertion_sort(xs) == sorted(xs)

print(verify.prove(claim))
"""
FOR_CROSSHAIR = '''
def claim(a: int, b: int, c: int, d: int, e: int, f: int) -> bool:
    """post: _"""
    xs = [a, b, c, d, e, f]
    return insertion_sort(xs) == sorted(xs)
'''


def command(folder, arguments, expected):
    def run():
        done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
        if expected not in done.stdout:
            raise SystemExit(f"{arguments} did not finish its job:\n{done.stdout}{done.stderr}")

    return run


def against_crosshair(folder):
    for name, text in {"ours.py": FOR_TRIVET, "theirs.py": FOR_CROSSHAIR}.items():
        (folder / name).write_text(inspect.getsource(insertion_sort) + text)
    crosshair = os.environ.get("CROSSHAIR", Path(sys.executable).with_name("crosshair"))
    options = ["--report_all", "--per_condition_timeout=600"]
    contenders = {
        "trivet": command(folder, [sys.executable, "ours.py"], "720 paths"),
        "CrossHair": command(folder, [crosshair, "check", *options, "theirs.py"], "Confirmed"),
    }
    ours, theirs = best_times(contenders, rounds=2).values()
    print(
        f"insertion sort of 6, whole process: trivet {ours:.2f} s, CrossHair {theirs:.2f} s, "
        f"ratio {ours / theirs:.2f} (target: at most 0.5)"
    )


def welford_is_two_pass(case, n):
    xs, stream = case.reals("x", n), StreamingVariance()
    for x in xs:
        stream.add(x)
    assert stream.variance == reference.variance(xs)


def welford():
    for workers in (1, 2):
        proof = verify.prove(welford_is_two_pass, n=range(2, 31), workers=workers)
        print(f"Welford for every n to 30, {workers} at once: {proof.seconds:.2f} s")


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        against_crosshair(Path(scratch))
    welford()
