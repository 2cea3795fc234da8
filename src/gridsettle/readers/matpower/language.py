"""As much of MATLAB as a case file needs: comments, continued lines, and assignments of figures.

Nothing is run. A statement that could change the case in any other way is refused.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import quoted

# The fewest columns that each matrix must have.
MATRICES = {"bus": 10, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17}
_BASE = "baseMVA"

# An apostrophe after a name or a bracket transposes, and begins no text.
_TOKEN = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[%#]|\.\.\.|[\[\](){};,]""")
_ONLY_FIGURES = re.compile(r"[\d\s,;eE+-]*(?:\.(?!\.)[\d\s,;eE+-]*)*+")
_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_ASSIGNMENT = re.compile(r"(.*?)(?<![<>~!=])=(?!=)\s*(.*)", re.DOTALL)
_OPENS = re.compile(r"(if|for|parfor|while|switch|try|do|unwind_protect)\b")
_CLOSES = re.compile(r"(end\w*|until\b.*)")
_HARMLESS = re.compile(
    r"(else|elseif|case|otherwise|catch|define_constants|clc|format|disp|fprintf|warning)\b"
)
_RUNS_TEXT = re.compile(r"\b(eval\w*|assignin)\b")
_REMEDY = "Run it in MATPOWER, and save the result with savecase."

Row = tuple[int, list[float]]
# A statement's text on each of its lines, with the line's number. Continued lines are one.
Statement = list[tuple[int, str]]


@dataclass
class Script:
    """`others` names the fields that hold something, besides the base and the `matrices`."""

    base_mva: float = 0.0
    matrices: dict[str, list[Row]] = field(default_factory=lambda: {name: [] for name in MATRICES})
    others: dict[str, int] = field(default_factory=dict)
    """With the number of rows in each."""


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines outside block comments, whose marks stand alone on their lines and may be nested."""
    depth = 0
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        if (mark := line.strip()) in ("%{", "#{"):
            depth += 1
        elif mark in ("%}", "#}") and depth:
            depth -= 1
        elif not depth:
            yield number, line


def _statements(text: str, faults: list[Fault]) -> Iterator[Statement]:
    """Each statement, without comments. Quoted text is emptied, so it is never taken for code."""
    statement: Statement = []
    depth, code, began = 0, "", 0
    for number, line in _lines(text):
        began, place, continued = began if code else number, 0, False
        for token in () if depth and _ONLY_FIGURES.fullmatch(line) else _TOKEN.finditer(line):
            code += line[place : token.start()]
            place, mark = token.end(), token[0]
            if mark in ("%", "#", "..."):
                place, continued = len(line), mark == "..."
                break
            depth = max(depth + (mark in "[({") - (mark in "])}"), 0)
            if mark in ";," and not depth:
                yield [*statement, (began, code)]
                statement, code, began = [], "", number
            else:
                code += "''" if mark[0] in "'\"" else mark
        code += line[place:] + " "
        if not continued:
            statement.append((began, code))
            code = ""
            if not depth:
                yield statement
                statement = []
    if depth:
        faults.append(Fault(statement[0][0] if statement else began, "a bracket is never closed."))


def _rows(name: str, statement: Statement, faults: list[Fault]) -> list[Row]:
    rows = []
    for line, text in statement:
        for row in filter(str.strip, text.rpartition("[")[2].partition("]")[0].split(";")):
            try:
                values = [float(cell) for cell in row.replace(",", " ").split()]
            except ValueError:
                values = []
            if len(values) < MATRICES[name] or any(map(math.isnan, values)):
                cause = (
                    f"is not a row of mpc.{name}, which has at least {MATRICES[name]} plain numbers"
                )
                faults.append(Fault(line, f"{quoted(row.strip())} {cause}."))
            rows.append((line, values))
    return rows


class _Interpreter:
    """Takes a file's statements in order."""

    def __init__(self) -> None:
        self.script = Script()
        self.faults: list[Fault] = []
        self.row_faults: dict[str, list[Fault]] = {}
        self._case, self._depth, self._begun = "mpc", 0, False

    def take(self, statement: Statement) -> bool:
        """Take one statement, and say whether to go on. A return, or another function, ends the case."""
        line, code = statement[0][0], "\n".join(piece for _, piece in statement).strip()
        assigned = _ASSIGNMENT.fullmatch(code)
        if re.match(r"function\b", code):
            return not self._begun and self._name_the_case(line, code)
        if code == "return" and not self._depth:
            return False
        if _OPENS.match(code):
            self._depth += 1
        elif _CLOSES.fullmatch(code) and not assigned:
            self._depth = max(self._depth - 1, 0)
        elif _RUNS_TEXT.search(code) or not (assigned or _HARMLESS.match(code) or not code):
            cause = f"{quoted(code)} may be a statement that changes the case by code. {_REMEDY}"
            self.faults.append(Fault(line, cause))
            return True
        if assigned and re.search(rf"(?<![\w.(]){self._case}\b", assigned[1]):
            if not self._assign(assigned[1].rstrip(), assigned[2], statement):
                self.faults.append(Fault(line, f"this changes the case by code. {_REMEDY}"))
            self._begun = True
        return True

    def _name_the_case(self, line: int, code: str) -> bool:
        if found := re.match(r"function\s*+\[?\s*+(\w+)\s*+\]?\s*+=", code):
            self._case = found[1]
        elif "," in code.partition("=")[0]:
            cause = "this is a case of version 1. Load it in MATPOWER, and save it with savecase."
            self.faults.append(Fault(line, cause))
        return not self.faults

    def _assign(self, target: str, value: str, statement: Statement) -> bool:
        """Record an assignment, in place of any before it. False if it changes the case by code."""
        if not (found := re.fullmatch(rf"{self._case}\s*\.\s*(\w+)(.*)", target, re.DOTALL)):
            return not self._begun and bool(re.fullmatch(r"struct(\(\s*\))?|\[\s*\]", value))
        name, part = found.groups()
        if name not in (*MATRICES, _BASE):
            rows = [row for row in re.split(r"[;\n]", value) if re.search(r"\w", row)]
            self.script.others[name] = len(rows)
            return True
        if part or self._depth:
            return False
        if name == _BASE and _NUMBER.fullmatch(figure := value.strip("[] \t")):
            self.script.base_mva = float(figure)
            return True
        if name != _BASE and re.fullmatch(r"\[[^\[\]]*\]", value):
            self.row_faults[name] = []
            self.script.matrices[name] = _rows(name, statement, self.row_faults[name])
            return True
        return False


def parse(file: str, content: bytes) -> Script:
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    reader = _Interpreter()
    for statement in _statements(content.decode(encoding, "replace"), reader.faults):
        if not reader.take(statement):
            break
    if faults := [*reader.faults, *(row for rows in reader.row_faults.values() for row in rows)]:
        raise BadFileError(file, faults)
    return reader.script
