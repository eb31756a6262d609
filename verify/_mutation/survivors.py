"""Read the lists of mutants that are meant to survive."""

import tomllib
from collections.abc import Iterable
from pathlib import Path

KINDS = ("equivalent", "speed-only")
_VERSION = 1


def read_survivors(paths: Iterable[Path]) -> dict[str, str]:
    """The kind of each mutant that these files, or the `.toml` files in these folders, name."""
    kinds = {}
    for path in paths:
        for file in sorted(path.glob("*.toml")) if path.is_dir() else [path]:
            try:
                kinds.update(_parse(_decode(file.read_bytes())))
            except (OSError, ValueError) as error:
                raise ValueError(f"cannot read the survivors in {file}: {error}") from None
    return kinds


def _decode(data: bytes) -> str:
    return data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")


def _parse(text: str) -> dict[str, str]:
    document = tomllib.loads(text)
    if (version := document.pop("version", None)) != _VERSION:
        raise ValueError(f"it must start with `version = {_VERSION}` (got {version!r})")
    kinds = {}
    for kind, groups in document.items():
        if kind not in KINDS or not isinstance(groups, list):
            raise ValueError(f"each table must be [[equivalent]] or [[speed-only]] (got {kind!r})")
        for group in groups:
            match group:
                case {"why": str(why), "mutants": list(names)} if why.strip():
                    kinds.update(dict.fromkeys(map(str, names), kind))
                case _:
                    raise ValueError(f"each table needs a `why` and its `mutants` (got {group!r})")
    return kinds
