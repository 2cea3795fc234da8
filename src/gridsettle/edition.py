"""What an earlier release did differently. Whatever it recorded is read and replayed in its way."""

from enum import IntEnum

FIRST_RELEASE, SECOND_RELEASE = "0.1.0", "0.2.0"


class Edition(IntEnum):
    """The way that a step was worked out. A correction to a rule file needs none: steps store those.

    In the `FIRST`, which is that of release 0.1.0:

    - a standing row that had been replaced came back when its replacement ended;
    - the meter reader took, for each role, the first column that looked right, and refused less;
    - a rule could multiply a quotient or use a time zone, and had no `price_limits`;
    - clearing solved a day in one lane, from nothing, with no limit on its search;
    - an MSP failure replaced the day's own EA run;
    - regulation's Option A searched for the best delay.

    In that and the `SECOND`, which is that of release 0.2.0:

    - a signed entry did not say who had set its key;
    - a statement did not name the periods of a system collapse;
    - an incident's report spelled out the commands that decide it;
    - an account had one written statement in a run, with the lines of all its holders;
    - the meter reader took a register that stood still as use, could take money, volts and the like
      as energy, and passed over a column of use with an unfamiliar heading beside one of exports;
    - a header or a closing total was known only by its words, and a line of marks could be a row.
    """

    FIRST = 1
    SECOND = 2
    CURRENT = 3

    @classmethod
    def of_release(cls, version: str) -> "Edition":
        """Of an entry or an archive, by the version that wrote it."""
        return {FIRST_RELEASE: cls.FIRST, SECOND_RELEASE: cls.SECOND}.get(version, cls.CURRENT)

    @classmethod
    def of_rules(cls, macros: str) -> "Edition":
        """Of stored rules, by their macros. A repricing may use an earlier release's rules."""
        return cls.CURRENT if macros.startswith("-- edition:") else cls.FIRST

    @property
    def is_first(self) -> bool:
        return self is Edition.FIRST

    @property
    def names_key_setters(self) -> bool:
        return self > Edition.SECOND

    @property
    def states_collapses(self) -> bool:
        return self > Edition.SECOND

    @property
    def doubts_figures(self) -> bool:
        return self > Edition.SECOND

    @property
    def goes_by_cells(self) -> bool:
        return self > Edition.SECOND

    @property
    def spells_commands(self) -> bool:
        return self <= Edition.SECOND

    @property
    def mixes_holders(self) -> bool:
        return self <= Edition.SECOND
