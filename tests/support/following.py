"""A user who reads a refusal, and follows its one command."""

import csv
import io
import re
import shlex
from dataclasses import dataclass
from decimal import Decimal


def _flags(text):
    return [flag.strip() for flag in re.findall(r"--\S+(?: (?!--)(?:'[^']*'|\S+))?", text)]


@dataclass
class Refusal:
    """`questions` have the word that stands for each in the command, if any, and its choices' flags."""

    text: str

    @property
    def command(self):
        [line] = re.findall(r"^To read it so: gridsettle (.*)", self.text, re.MULTILINE)
        return line

    @property
    def questions(self):
        asked = re.findall(r"^Only you can say (.*)\n((?:  .*\n)*)", self.text, re.MULTILINE)
        return [
            (
                "".join(re.findall(r"in place of (CHOICE\d*)", heading)),
                [_flags(flags) for flags in re.findall(r"  (.*?)  # ", lines)],
            )
            for heading, lines in asked
        ]

    def as_it_stands(self):
        return shlex.split(self.command)

    def answered(self, is_true):
        """The command, with the fullest choice at each question whose flags are all true of the file."""
        command = f"{self.command} "
        for word, choices in (question for question in self.questions if question[1]):
            true = [flags for flags in choices if all(is_true(*shlex.split(f)) for f in flags)]
            assert true, f"No choice is right:\n{self.text}"
            for flag in [word] if word else choices[0]:
                command = command.replace(f" {flag} ", " ")
            command += "".join(f"{flag} " for flag in max(true, key=len))
        return shlex.split(command)


def rows_of(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def total(result, column="kwh"):
    return sum(Decimal(row.get(column) or 0) for row in rows_of(result))
