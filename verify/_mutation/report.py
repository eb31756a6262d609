"""The results of mutation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from verify._mutation.sources import Mutation
from verify._places import shorten
from verify._text import plural

FATES = ("killed", "survived", "undecided", "hung", "crashed")
# After one of these, no further check is tried.
DEAD = ("killed", "crashed", "hung")


@dataclass(frozen=True)
class Mutant:
    """One planted bug. `diff` is a unified diff, and `detail` says what became of it.

    Its `name`, such as `mine.clamp: if x {< => <=} low:`, outlasts edits to other lines.
    """

    file: str
    line: int
    function: str
    diff: str
    detail: str = ""
    name: str = ""

    def __str__(self) -> str:
        where = f"{shorten(self.file)}:{self.line} in {self.function}"
        changes = self.diff.splitlines()[3:]
        return "\n".join([f"{where}: {self.detail}" if self.detail else where, *changes])


def describe(mutation: Mutation, detail: str) -> Mutant:
    filename, line = mutation.source.filename, mutation.node.lineno
    return Mutant(filename, line, mutation.function.name, mutation.diff, detail, mutation.name)


@dataclass(frozen=True)
class MutationReport:
    """Every mutant is in one list. Only `killed` shows that the check found a fault.

    Attributes:
        killed: the check raised, and not `Undecided`.
        survived: the check passed. Either it is weak there, or the change makes no difference.
        undecided: the check raised `Undecided`.
        hung: it ran past the time limit.
        crashed: its process died, exited, or ran out of memory.
    """

    killed: list[Mutant] = field(default_factory=list)
    survived: list[Mutant] = field(default_factory=list)
    undecided: list[Mutant] = field(default_factory=list)
    hung: list[Mutant] = field(default_factory=list)
    crashed: list[Mutant] = field(default_factory=list)

    @classmethod
    def of(cls, fates: Iterable[tuple[str, Mutant]]) -> "MutationReport":
        report = cls()
        for fate, mutant in fates:
            getattr(report, fate).append(mutant)
        return report

    def __str__(self) -> str:
        return render(self, {})


def render(report: MutationReport, explained: Mapping[str, int], *, names: bool = False) -> str:
    """Each mutant that was not killed, then the counts, with those of the `explained` survivors."""
    entries = [
        f"{fate} {mutant}\n" + f"name: {mutant.name}\n" * (names and fate == "survived")
        for fate in FATES[1:]
        for mutant in getattr(report, fate)
    ]
    counts = {fate: len(getattr(report, fate)) for fate in FATES} | dict(sorted(explained.items()))
    parts = ", ".join(f"{count:,} {fate}" for fate, count in counts.items() if count)
    return "\n".join([*entries, f"{plural(sum(counts.values()), 'mutant')}: {parts}"])
