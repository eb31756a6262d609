"""What a proof says when it does not hold."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from verify._prover.explore import Findings
from verify._prover.failures import Failure
from verify._prover.gaps import Gap
from verify._text import plural, source

Size = Mapping[str, Any]

_MOST_GAPS = 3


def describe_size(size: Size) -> str:
    return ", ".join(f"{name}={source(value)}" for name, value in size.items())


def describe_sizes(sizes: Sequence[Size]) -> str:
    """Such as "n=2..10, k=1,3" for a full cross; otherwise a list."""
    axes: dict[str, dict[str, Any]] = {name: {} for name in sizes[0]}
    for size in sizes:
        for name, value in size.items():
            axes[name][source(value)] = value
    if math.prod(map(len, axes.values())) != len(sizes):
        return "; ".join(map(describe_size, sizes))
    return ", ".join(f"{name}={_span(values)}" for name, values in axes.items())


def _span(values: dict[str, Any]) -> str:
    numbers = list(values.values())
    consecutive = all(type(v) is int and v == numbers[0] + i for i, v in enumerate(numbers))
    return f"{numbers[0]}..{numbers[-1]}" if consecutive and len(numbers) > 2 else ",".join(values)


def _literal(value: Any, fraction: str) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_literal(item, fraction) for item in value)}]"
    if type(value) is Fraction and value.denominator != 1:
        return fraction.format(value.numerator, value.denominator)
    return str(value)


def at(size: Size) -> str:
    return f" at {describe_size(size)}" if size else ""


def refutation(
    name: str, size: Size, failure: Failure, extra: Sequence[str], owners: Sequence[object]
) -> str:
    """`extra` names the claim's other arguments, such as fixtures. A method has an owner."""
    inputs = failure.inputs
    pairs = (f"{key!r}: {_literal(value, 'Fraction({}, {})')}" for key, value in inputs.items())
    claim = ".".join([*(f"{type(owner).__name__}()" for owner in owners), name])
    arguments = [claim, f"{{{', '.join(pairs)}}}", describe_size(size)]
    arguments += [*(f"{key}={key}" for key in extra), "exact=True" * failure.exact]
    call = f"verify.replay({', '.join(filter(None, arguments))})"
    return "\n".join(
        [
            f"{name} is false{at(size)}",
            *(f"  {key} = {_literal(value, '{}/{}')}" for key, value in inputs.items()),
            "With those values:",
            textwrap.indent(failure.explanation, "  "),
            "To replay:",
            f"    def test_counterexample({', '.join(extra)}):",
            *(["        from fractions import Fraction"] if "Fraction(" in call else []),
            f"        {call}",
        ]
    )


def indecision(name: str, results: Sequence[tuple[Size, Findings]], timeout: float) -> str:
    sizes_by_gap: dict[Gap, list[Size]] = {}
    for size, findings in results:
        for gap in findings.gaps:
            sizes_by_gap.setdefault(gap, []).append(size)
    lines = [f"{name} is undecided"]
    if any(findings.timed_out for _, findings in results):
        lines[0] += f" after its timeout of {timeout:g} s"
    for gap, sizes in list(sizes_by_gap.items())[:_MOST_GAPS]:
        lines.append(f"At {describe_sizes(sizes)}: {gap.reason}." if sizes[0] else f"{gap.reason}.")
        lines += [f"  {line}" for line in (gap.place, gap.remedy) if line]
    if len(sizes_by_gap) > _MOST_GAPS:
        lines.append(f"There were {plural(len(sizes_by_gap) - _MOST_GAPS, 'other reason')}.")
    if results[0][0]:
        held = [size for size, findings in results if not findings.gaps]
        lines.append(f"Finished, and held: {describe_sizes(held) if held else 'no size'}.")
    return "\n".join(lines)
