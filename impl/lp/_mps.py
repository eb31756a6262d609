"""Refuse the faults of an MPS file that HiGHS would read as some other program."""

import re
from collections.abc import Iterator

_COLUMNS = re.compile(
    r"^[ \t]*COLUMNS\s*?$.*?"
    r"(?=^[ \t]*(RHS|RANGES|BOUNDS|SOS|SETS|QUADOBJ|QMATRIX|ENDATA)\s*?$"
    r"|^(RHS|RANGES|BOUNDS|OBJSENSE|[QC]SECTION|QCMATRIX)[ \t]+\S+\s*?$)",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_SIDES = re.compile(  # Up to the next heading, which is a line of one word.
    r"^[ \t]*(RHS|RANGES)\s*?$.*?(?=^[ \t]*\w+\s*?$)", re.IGNORECASE | re.MULTILINE | re.DOTALL
)
_ENTRIES = re.compile(r"^COLUMNS.*", re.IGNORECASE | re.MULTILINE | re.DOTALL)
_FIXED = re.compile(r" {4}.{8}  .{8}   *\S")  # A column, a row and a value, each in its field.
_FIXED_VALUES = re.compile(r" .{11}  .{8}  (.{1,15})(?:.{10}(.{1,12}))?")  # Columns 25 and 50.
_NUMBER = re.compile(r"[-+]?((\d+\.?|\.\d)\d*(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE)


def check_entries(text: str, path: str, *, fixed: bool) -> None:
    """Raise ValueError, with the line, for what HiGHS lets by.

    It takes a missing number for zero, and a variable that comes back later for a new one. It takes
    an unknown row for part of a name with spaces, and then reads the whole file as `fixed` format,
    whether or not it is. In that format it reads as much of a number as makes sense.
    """
    rows: set[str] = set()
    for section in _COLUMNS.finditer(text):
        rows, seen, last = set(text[: section.start()].split()), set(), None
        for number, line, words in _lines(text, section):
            if "'MARKER'" in words or (fixed and _FIXED.match(line)):
                continue
            if unknown := [word for word in words[1::2] if word not in rows]:
                raise ValueError(f"{path}, line {number}: there is no row named {unknown[0]!r}")
            if len(words) % 2 == 0:
                raise ValueError(f"{path}, line {number}: no coefficient follows {words[-1]!r}")
            if words[0] in seen and words[0] != last:
                raise ValueError(
                    f"{path}, line {number}: the entries of {words[0]!r} must be listed together"
                )
            seen.add(last := words[0])
    for section in _SIDES.finditer(text):
        for number, _, words in _lines(text, section):
            if words[-1] in rows and not _NUMBER.fullmatch(words[-1]):
                raise ValueError(f"{path}, line {number}: no value follows {words[-1]!r}")
    if fixed:
        for section in _ENTRIES.finditer(text):
            for number, line, words in _lines(text, section):
                if "'MARKER'" not in words and (fields := _FIXED_VALUES.match(line)):
                    for value in map(str.strip, fields.groups("")):
                        if value and not _NUMBER.fullmatch(value):
                            raise ValueError(f"{path}, line {number}: {value!r} is not a number")


def _lines(text: str, section: re.Match[str]) -> Iterator[tuple[int, str, list[str]]]:
    """The number, text and words of each line after the section's heading, but for comments."""
    first = 2 + text.count("\n", 0, section.start())
    for number, line in enumerate(section[0].split("\n")[1:], first):
        if (words := line.split()) and not words[0].startswith("*"):
            yield number, line, words
