"""What `trivet check` adds to pytest in every process, xdist's workers too."""

import importlib.machinery
import importlib.util
import math
import os
import sys
import zlib
from pathlib import Path
from types import ModuleType

import pytest

from verify._options import seconds, writable_file

MUTATION = "trivet-mutation"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("trivet").addoption
    add("--thorough", action="store_true", help="run the shipped claims at larger sizes")
    add("--mutate", action="store_true", help="then plant bugs in the code that the checks ran")
    add(
        "--mutate-only",
        action="append",
        default=[],
        metavar="TARGET",
        help="--mutate, in this file, folder, module, class or function; may be repeated",
    )
    add(
        "--mutate-record",
        type=writable_file,
        metavar="FILE",
        help="keep each mutant's fate in this file, and resume from it",
    )
    add(
        "--mutate-survivors",
        action="append",
        default=[],
        type=lambda text: Path(text).absolute(),
        metavar="PATH",
        help="do not try the mutants that this file or folder explains; may be repeated",
    )
    add(
        "--mutate-budget",
        default=math.inf,
        type=seconds,
        metavar="SECONDS",
        help="start no further check on a mutant that has survived this long",
    )


def pytest_configure(config: pytest.Config) -> None:
    if config.option.thorough:
        environment = pytest.MonkeyPatch()
        environment.setenv("TRIVET_THOROUGH", "1")
        config.add_cleanup(environment.undo)
    if config.option.mutate or config.option.mutate_only:
        from verify._mutation.session import MutationSession

        if getattr(config.option, "numprocesses", None):
            raise pytest.UsageError("--mutate uses every core by itself; leave out -n, or give -n0")
        config.pluginmanager.register(MutationSession(config), MUTATION)
    elif (
        config.option.mutate_record
        or config.option.mutate_survivors
        or config.option.mutate_budget < math.inf
    ):
        raise pytest.UsageError("the --mutate-... options need --mutate or --mutate-only")


class _AnyFile(pytest.Module):
    """A file of checks that cannot be imported by its own name, so is imported by its path."""

    def _getobj(self) -> ModuleType:
        name = f"trivet_checks_{zlib.crc32(os.fsencode(self.path)):x}"
        loader = self.config.pluginmanager.rewrite_hook
        if not hasattr(loader, "exec_module"):  # Under --assert=plain.
            loader = importlib.machinery.SourceFileLoader(name, str(self.path))  # type: ignore
        spec = importlib.util.spec_from_file_location(name, self.path, loader=loader)  # type: ignore
        assert spec is not None and spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        # Last, so that it finds its neighbours and does not hide the module that it is named like.
        sys.path.append(str(self.path.parent))
        spec.loader.exec_module(module)
        return module


def _importable(path: Path) -> bool:
    if (path.parent / "__init__.py").exists():
        return "." not in path.stem
    if "." in path.stem:
        return False
    try:
        taken = importlib.util.find_spec(path.stem)
    except ValueError:  # __main__
        return False
    return taken is None or taken.origin == str(path)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Module | None:
    if file_path.suffix != ".py" and parent.session.isinitpath(file_path):
        return _AnyFile.from_parent(parent, path=file_path)
    return None


def pytest_pycollect_makemodule(
    module_path: Path, parent: pytest.Collector
) -> pytest.Module | None:
    if parent.session.isinitpath(module_path) and not _importable(module_path):
        return _AnyFile.from_parent(parent, path=module_path)
    return None
