"""From a file's functions to their mutations, and from a changed syntax tree to live code."""

import ast
import gc
import linecache
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from verify._mutation.edits import Function, edits
from verify._places import shorten

# A function is known by its file and its first line, which is that of its first decorator.
Key = tuple[str, int]
# A live function, and the code that it is to run in place of its own.
Swap = tuple[FunctionType, CodeType]

_EXEMPT = "# no mutate"
_WORDS = re.compile(r"[\w.]+|[-+*/%&|^<>=!]+|.")
# Characters that a mutant's name shows of the change, and of the text on each side of it.
_SHOWN = 48


def key_of(code: CodeType) -> Key:
    return code.co_filename, code.co_firstlineno


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from nested_code(constant)


def live_functions() -> dict[str, list[FunctionType]]:
    """Every function in this process, by file."""
    by_file = defaultdict(list)
    for thing in gc.get_objects():
        if type(thing) is FunctionType:
            by_file[thing.__code__.co_filename].append(thing)
    return by_file


def _first_line(function: Function) -> int:
    return min(node.lineno for node in (function, *function.decorator_list))


def _module_name(filename: str) -> str:
    path = Path(filename)
    names = [path.stem]
    while (path := path.parent).name and (path / "__init__.py").exists():
        names.append(path.name)
    return ".".join(reversed(names))


def _shared(a: list[str], b: list[str]) -> int:
    """The length of the start that two lists have in common."""
    shorter = min(len(a), len(b))
    return next((i for i in range(shorter) if a[i] != b[i]), shorter)


class Source:
    """One file's text and syntax tree."""

    def __init__(self, filename: str) -> None:
        self.filename = filename
        linecache.checkcache(filename)
        self.lines = linecache.getlines(filename)
        if not self.lines:
            raise ValueError(f"cannot mutate code whose source is not in a file (got {filename})")
        self.tree = self.parse()
        self.parents = {
            child: node for node in ast.walk(self.tree) for child in ast.iter_child_nodes(node)
        }
        self.functions = {
            _first_line(node): node for node in self.parents if isinstance(node, Function)
        }

    def parse(self) -> ast.Module:
        return ast.parse("".join(self.lines), self.filename)

    def outwards(self, node: ast.AST) -> Iterator[Any]:
        """`node` and all that encloses it, up to a statement of the module."""
        while node is not self.tree:
            yield node
            node = self.parents[node]

    def mutations(self, first_line: int) -> Iterator["Mutation"]:
        function = self.functions[first_line]
        scopes = [n.name for n in self.outwards(function) if isinstance(n, Function | ast.ClassDef)]
        owner = ".".join([_module_name(self.filename), *reversed(scopes)])
        for node, replacement in edits(function):
            if _EXEMPT not in self.lines[node.lineno - 1]:
                name = f"{owner}: {self._describe(node, replacement)}"
                yield Mutation(self, function, node, replacement, name)

    def around(self, node: Any) -> tuple[str, str]:
        """The text before `node` on its first line, and after it on its last."""
        first, last = (self.lines[n - 1].encode() for n in (node.lineno, node.end_lineno))
        # Columns count bytes.
        return first[: node.col_offset].decode(), last[node.end_col_offset :].decode().rstrip("\n")

    def _describe(self, node: ast.AST, replacement: ast.AST) -> str:
        """Such as `if x {< => <=} low:`."""
        old, new = (_WORDS.findall(ast.unparse(tree)) for tree in (node, replacement))
        start = _shared(old, new)
        end = _shared(old[start:][::-1], new[start:][::-1])
        was, now = ("".join(words[start : len(words) - end]) for words in (old, new))
        head, tail = self.around(node)
        head += "".join(old[:start])
        tail = "".join(old[len(old) - end :]) + tail.partition("  #")[0]
        return f"{head[-_SHOWN:]}{{{was[:_SHOWN]} => {now[:_SHOWN]}}}{tail[:_SHOWN]}".strip()

    def swaps(
        self, body: list[ast.stmt], editor: ast.NodeTransformer, live: Iterable[FunctionType]
    ) -> list[Swap]:
        """Edit `body`, some statements of this module, and say which of `live` that changes."""
        futures = [s for s in self.tree.body if getattr(s, "module", None) == "__future__"]
        tree = ast.Module([*futures, *(s for s in body if not isinstance(s, ast.ImportFrom))], [])
        before, after = self._compile(tree), self._compile(editor.visit(tree))
        return [
            (function, after[name][0])
            for function in live
            for name in [(function.__code__.co_qualname, function.__code__.co_firstlineno)]
            if len(after[name]) == 1 and after[name] != before[name]
        ]

    def _compile(self, tree: ast.Module) -> dict[tuple[str, int], list[CodeType]]:
        table = defaultdict(list)
        for code in nested_code(compile(tree, self.filename, "exec", dont_inherit=True)):
            table[code.co_qualname, code.co_firstlineno].append(code)
        return table


@dataclass(frozen=True, eq=False)
class Mutation:
    """One edit of one function. Its `name` has no line number, so outlasts edits elsewhere."""

    source: Source
    function: Function
    node: Any
    replacement: Any
    name: str

    @property
    def key(self) -> Key:
        return self.source.filename, _first_line(self.function)

    @property
    def statement(self) -> ast.stmt:
        """The innermost statement that the edit is in."""
        return next(n for n in self.source.outwards(self.node) if isinstance(n, ast.stmt))

    @property
    def diff(self) -> str:
        node, text = self.node, ast.unparse(self.replacement)
        old = [line.rstrip("\n") for line in self.source.lines[node.lineno - 1 : node.end_lineno]]
        head, tail = self.source.around(node)
        may_bind_differently = isinstance(self.replacement, ast.BinOp | ast.BoolOp) and isinstance(
            self.source.parents[node], type(self.replacement) | ast.UnaryOp
        )
        if may_bind_differently and not (head.endswith("(") and tail.startswith(")")):
            text = f"({text})"
        name = shorten(self.source.filename)
        hunk = f"@@ -{node.lineno},{len(old)} +{node.lineno},1 @@ {self.function.name}"
        lines = [f"--- {name}", f"+++ {name}", hunk, *(f"-{line}" for line in old)]
        return "\n".join([*lines, f"+{head}{text}{tail}"])

    def install(self, live: Iterable[FunctionType]) -> list[FunctionType]:
        """Change the tree and those of `live` that it affects, and return those. For a fork."""
        node, replacement = self.node, self.replacement
        if isinstance(node, ast.stmt):  # Kept unreachable, so that the same names stay captured.
            replacement = ast.If(ast.Constant(False), [node], [replacement])
        ast.fix_missing_locations(ast.copy_location(replacement, node))

        class Replace(ast.NodeTransformer):
            def visit(self, visited: ast.AST) -> Any:
                return replacement if visited is node else self.generic_visit(visited)

        *_, outermost = self.source.outwards(node)
        swaps = self.source.swaps([outermost], Replace(), live)
        for function, code in swaps:
            function.__code__ = code
        return [function for function, _ in swaps]


def mutations_of(keys: Iterable[Key]) -> list[Mutation]:
    """Every mutation of the functions defined by `def` among `keys`, in order of file and line."""
    sources: dict[str, Source] = {}
    found: list[Mutation] = []
    for filename, line in sorted(set(keys)):
        source = sources[filename] = sources.get(filename) or Source(filename)
        if line in source.functions:
            found += source.mutations(line)
    found.sort(key=lambda mutation: (mutation.source.filename, mutation.node.lineno))
    namesakes: Counter[str] = Counter()
    for index, mutation in enumerate(found):
        namesakes[mutation.name] += 1
        if namesakes[mutation.name] > 1:
            found[index] = replace(mutation, name=f"{mutation.name} #{namesakes[mutation.name]}")
    return found
