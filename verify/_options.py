"""Parsers for the values of command-line options."""

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _number(kind: type, least: float, wanted: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if least <= (value := kind(text)) < math.inf:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted} (got {text!r})")

    return parse


seconds = _number(float, math.ulp(0), "a positive number of seconds")
seed = _number(int, 0, "a whole number, 0 or more")
count = _number(int, 1, "a whole number, 1 or more")


def writable_file(text: str) -> Path:
    """Refuse at once what would otherwise fail after the whole run."""
    path = Path(text).absolute()
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"must name a file, and {text!r} is a folder")
    folder = next(parent for parent in path.parents if parent.exists())
    if not path.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise argparse.ArgumentTypeError(f"cannot write {text!r}: {folder} is no writable folder")
    return path
