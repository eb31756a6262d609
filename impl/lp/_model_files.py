"""Tell a file's format by its content, and read it: OR-Library covers here, MPS and LP by HiGHS."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from impl._extras import require
from impl.lp._model import Model
from impl.lp._mps import check_entries
from impl.lp._orlib import Layout, parse_cover
from impl.lp._text import read_text

_FIRST_WORD = re.compile(r"^[^\S\n]*([^\s*\\]\S*)", re.MULTILINE)  # Comments start with * or \.
_OPENINGS = {
    "mps": re.compile(r"(NAME|ROWS|OBJSENSE)$", re.IGNORECASE),
    "lp": re.compile(r"(min|max)(imi[sz]e|imum)?\b", re.IGNORECASE),
}
_ENDINGS = {"mps": "ENDATA", "lp": "End"}
_LP_ROWS = re.compile(
    r"^[ \t]*(subject\s+to|such\s+that|s\.?t\.?)\s.*?"
    r"(?=^[ \t]*(bounds?|gen\w*|bin\w*|integers?|end)\s*?$|^[ \t]*bounds?\s)",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_NUMBER = r"[-+]?[ \t]*[\d.]+(?:[eE][-+]?\d+)?"
_LP_RANGE = re.compile(
    rf"^[ \t]*(?:(?P<name>[^\s:\\]+)[ \t]*:)?[ \t]*(?P<left>{_NUMBER})[ \t]*(?P<sign>[<>])=?"
    rf"(?P<terms>[^<>=:\\\n]+)(?P=sign)=?[ \t]*(?P<right>{_NUMBER})",
    re.MULTILINE,
)
_WARNING = 4  # HighsLogType.kWarning. Errors come after it.
_SMALLEST_ENTRY = 1e-12  # The least that HiGHS can be told to keep.


def read_model(path: str, layout: Layout | None = None) -> Model:
    """Read any of the formats. Raises ValueError, naming the place, for a faulty file."""
    text = read_text(path)
    first = _FIRST_WORD.search(text)
    for kind, opening in _OPENINGS.items():
        if first and opening.match(first[1]):
            if layout:
                raise ValueError(f"{path} is an {kind.upper()} file, which has no --layout")
            return _through_highs(text, path, kind)
    if first and first[1][0].isalpha():
        line = 1 + text.count("\n", 0, first.start(1))
        raise ValueError(
            f"{path}, line {line}: expected a cover's number of rows, the NAME or ROWS of an MPS "
            f"file, or the Minimize or Maximize of an LP file, but found {first[1][:40]!r}"
        )
    return Model.of_cover(*parse_cover(text, path, layout))


def _through_highs(text: str, path: str, kind: str) -> Model:
    # HiGHS can read what there is of a truncated file as a smaller program.
    ending = _ENDINGS[kind]
    if not re.search(rf"(?<!\S){ending}[^\S\n]*(\\.*)?$", text, re.IGNORECASE | re.MULTILINE):
        line = 1 + text.rstrip().count("\n")
        raise ValueError(f"{path}, line {line}: the file is truncated: it ends without {ending}")
    highspy = require("highspy", extra="mps")
    one_sided, two_sided = _split_ranges(text) if kind == "lp" else (text, text)
    highs = _parse(highspy, one_sided, path, kind)  # Its lines are the file's, for any error.
    if two_sided != one_sided:
        highs = _parse(highspy, two_sided, path, kind)
    if highs.getModel().hessian_.dim_:
        raise ValueError(f"{path}: the objective is quadratic, and only linear ones are solved")
    return _model(highs.getLp(), highspy, path)


def _parse(highspy: Any, text: str, path: str, kind: str) -> Any:
    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST_ENTRY)
    highs.cbLogging.subscribe(lambda event: log.append((event.data_out.log_type, event.message)))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, f"model.{kind}")
        clean.write_text(text + "\n", encoding="utf-8")
        failed = highs.readModel(str(clean)) == highspy.HighsStatus.kError
    if kind == "mps":
        check_entries(text, path, fixed=any("fixed format" in message for _, message in log))
    for level, message in log:
        # Where HiGHS ignores part of a file, it would hand us a different program.
        if int(level) > _WARNING or (int(level) == _WARNING and "ignor" in message.lower()):
            complaint = message.split(":", 1)[-1].strip().replace(str(clean), path)
            complaint = complaint.removesuffix(": ignored").replace("is ignored", "cannot be read")
            raise ValueError(f"{path}{_place(text, complaint)}: {complaint}")
    if failed:
        raise ValueError(f"{path}: HiGHS cannot read it as an {kind.upper()} file")
    return highs


def _split_ranges(text: str) -> tuple[str, str]:
    """The text without the left sides of its ranged rows, and with them as rows of their own.

    HiGHS does not read `name: 1 <= x + y <= 2`.
    """
    section, left_sides = _LP_ROWS.search(text), []
    if section is None:
        return text, text

    def right_side(row: re.Match[str]) -> str:
        labels = (f"{row['name']}:", f"{row['name']}_left:") if row["name"] else ("", "")
        reverse = ">" if row["sign"] == "<" else "<"
        left_sides.append(f" {labels[1]} {row['terms']} {reverse}= {row['left']}\n")
        return f" {labels[0]} {row['terms']} {row['sign']}= {row['right']}"

    head = text[: section.start()] + _LP_RANGE.sub(right_side, section[0])
    tail = text[section.end() :]
    return head + tail, "".join([head, *left_sides, tail])


def _place(text: str, complaint: str) -> str:
    """The line, if there is just one, with all the names and values that HiGHS quotes."""
    quoted = re.findall(r'"([^"]+)"', complaint) + re.findall(r"\((\S+)\)", complaint)
    words = set(" ".join(quoted).split())
    lines = [n for n, line in enumerate(text.split("\n"), 1) if words <= set(line.split())]
    return f", line {lines[0]}" if len(lines) == 1 and "-->" not in complaint else ""


def _model(lp: Any, highspy: Any, path: str) -> Model:
    kinds = [int(kind) for kind in lp.integrality_]
    plain = int(highspy.HighsVarType.kContinuous), int(highspy.HighsVarType.kInteger)
    stored = lp.a_matrix_
    parts = np.array(stored.value_, np.float64), np.array(stored.index_, np.int32), stored.start_
    model = Model(
        matrix=csc_array(parts, shape=(lp.num_row_, lp.num_col_)),
        costs=np.array(lp.col_cost_, np.float64),
        row_lower=np.array(lp.row_lower_, np.float64),
        row_upper=np.array(lp.row_upper_, np.float64),
        lower=np.array(lp.col_lower_, np.float64),
        upper=np.array(lp.col_upper_, np.float64),
        sense=int(lp.sense_),
        offset=lp.offset_,
        integers=kinds.count(plain[1]),
        row_names=lp.row_names_,
        column_names=lp.col_names_,
    )
    for j, kind in enumerate(kinds):
        if kind not in plain:
            name = model.column_name(j)
            raise ValueError(f"{path}: variable {name} is semi-continuous, which is not linear")
    return model
