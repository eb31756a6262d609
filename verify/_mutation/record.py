"""What each check made of each mutant, kept in a file so that a later run need not ask again."""

import ast
import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from verify._mutation.sources import Mutation

_HEADER = {"format": "trivet-mutants", "version": 1}


def digest(*texts: str) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:12]


class Record:
    """JSON lines, only ever added to, so a run that is cut short loses nothing.

    With no `path`, it lasts for this run alone.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._fates: defaultdict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        self._digests: dict[ast.AST, str] = {}
        self._begun = path is not None and path.exists() and path.stat().st_size > 0
        if path is not None and self._begun:
            self._read(path)

    def _read(self, path: Path) -> None:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        if not lines or _parse(lines[0]) != _HEADER:
            raise ValueError(
                f"{path} is not a record of mutants in version {_HEADER['version']} of the format; "
                "give --mutate-record another file"
            )
        for line in lines[1:]:
            match _parse(line):  # Anything else is a line that was cut short.
                case {"mutant": str(name), "function": str(function), "checks": dict(fates)}:
                    self._fates[name, function].update(fates)

    def _key(self, mutation: Mutation) -> tuple[str, str]:
        if mutation.function not in self._digests:
            self._digests[mutation.function] = digest(ast.unparse(mutation.function))
        return mutation.name, self._digests[mutation.function]

    def fates(self, mutation: Mutation) -> Mapping[str, str]:
        """The fate of the mutant under each check that it has met, by the check's digest."""
        return self._fates[self._key(mutation)]

    def add(self, mutation: Mutation, fates: Mapping[str, str]) -> None:
        name, function = self._key(mutation)
        self._fates[name, function].update(fates)
        if self._path is not None:
            row = json.dumps({"mutant": name, "function": function, "checks": fates})
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                # The line break comes first, in case the last line was cut short.
                file.write(f"{'' if self._begun else json.dumps(_HEADER)}\n{row}")
            self._begun = True


def _parse(line: str) -> object:
    try:
        return json.loads(line)
    except ValueError:
        return None
