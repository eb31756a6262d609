"""The tables that end a run."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Console
from rich.table import Table
from rich.text import Text

from verify._report.results import LEGS, MOST_ROWS, Result, describe_counts, matrix, summary, worst
from verify._text import printable

_LONGEST_NAME = 90
_STYLES = {"holds": "green", "undecided": "yellow", "skipped": "dim"}


def _cell(text: str, outcome: str | None = None) -> Text:
    """A `Text`, so that rich never reads what users wrote as markup."""
    return Text(printable(text), "" if outcome is None else _STYLES.get(outcome, "red"))


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold", no_wrap=heading in ("leg", "outcome"))
    return table


def _kind(result: Result) -> tuple[str, str] | None:
    """What a test with nothing of its own to show has in common with others."""
    plain = not result.checks and result.outcome in ("holds", "skipped")
    return (result.outcome, result.message.partition("\n")[0]) if plain else None


def _rows(results: Sequence[Result]) -> Iterator[tuple[Text | str, ...]]:
    """The checks of one file. Many ordinary tests, or skips for one reason, share a row."""
    kinds = Counter(filter(None, map(_kind, results)))
    folded = {kind: count for kind, count in kinds.items() if count > MOST_ROWS}
    for result in results:
        if _kind(result) in folded:
            continue
        name = "  " + result.name.partition("::")[2].removesuffix("::runTest")
        if len(name) > _LONGEST_NAME:
            name = f"{name[: _LONGEST_NAME - 3]}..."
        for leg, outcome, strength in result.rows():
            yield _cell(name), leg, _cell(outcome, outcome), _cell(strength)
            name = ""
    for (outcome, reason), count in folded.items():
        noun = "ordinary tests" if outcome == "holds" else "tests"
        yield f"  {count:,} {noun}", "", _cell(outcome, outcome), _cell(reason)


def render(results: Sequence[Result], *, width: int, colour: bool) -> str:
    """A row for each check; then, if tests name their algorithms, a row for each of those."""
    out = io.StringIO()
    console = Console(file=out, width=width, force_terminal=colour, no_color=not colour)
    checks = _table("check", "leg", "outcome", "strength")
    for file, tests in groupby(results, lambda result: result.name.partition("::")[0]):
        checks.add_row(Text(printable(file), "bold"))
        for line in _rows(list(tests)):
            checks.add_row(*line)
    console.print(checks)
    if cells := matrix(results):
        algorithms = _table("algorithm", *LEGS)
        for algorithm, row in cells.items():
            counts = [_cell(describe_counts(c), worst(c)) if c else "-" for c in row.values()]
            algorithms.add_row(_cell(algorithm), *counts)
        console.print()
        console.print(algorithms)
    console.print()
    console.print(_cell(summary(results)), soft_wrap=True)
    return "".join(f"{line.rstrip()}\n" for line in out.getvalue().splitlines())
