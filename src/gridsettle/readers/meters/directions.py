"""Whether each row of a meter file is an import or an export, and of which register."""

import re
import shlex
from collections.abc import Sequence

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.formatting import count, quoted
from gridsettle.readers.cells.units import is_other_measure, is_other_unit, without_unit, words_of
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.plan import Plan
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.sheets import nem12
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import LINE

IMPORT, EXPORT, GENERATION, QUALITY, OTHER = "import", "export", "generation", "quality", "other"

# The first that fits decides. The codes are those of NEM12, of OBIS and of Ausgrid.
_MEANINGS = {
    OTHER: r"^[qk]\d$|\b[34] (8|29) \d|^(natural )?(gas|water)( usage| consumption)?$",
    EXPORT: r"export|feed|receiv|revers|inject|surplus|returned|sold|sent out|to grid"
    r"|\b2 (8|29) \d|^((\d+ )?b\d|e|exp|out|outflow)$",
    GENERATION: r"generat|produc(ed|tion)|^(gen|gg)$|^(solar|pv)\b(?!.*(import|consum|usage|load))",
    IMPORT: r"import|deliver|offtake|consum|usage|general|peak|shoulder|controlled|forward|from grid"
    r"|\b1 (8|29) \d|^((\d+ )?[et]\d|i|in|imp|con|gc|cl\d?|day|night|load|use|inflow|[hn]t)$",
    QUALITY: r"^(actual|estim|subst|forecast|missing|null|no (data|read))",
}
AGAIN = "again"
# Active and reactive energy, in and out. And NEM12's first letters, with the best source first.
_QUADRANTS = {"AI": IMPORT, "AE": EXPORT, "A+": IMPORT, "A-": EXPORT} | dict.fromkeys(
    ("RI", "RE", "R+", "R-"), OTHER
)
_SUFFIXES = {IMPORT: "EDFN", EXPORT: "BAC"}
# Labels that mean nothing alone, but together are the two directions.
_PAIRS = [{"i", "e"}, {"in", "out"}, {"d", "r"}, {"c", "g"}, {"f", "r"}]
_YES, _NO = {"y", "yes", "true", "1"}, {"n", "no", "false", "0"}
_SORT = r"\b(type|category|kind|class|stream|measure\w*|metric|series|source|variable)\b"
_OF_THE_CUSTOMER = r"\b(plan|customer|account|site|premises?|tariff|meter|device)\b"
# All the words that a label may have, to be trusted under a heading that does not announce it.
_PLAIN = re.compile(
    r"((active|grid|energy|electric(ity)?|solar|off|on|load|supply|interval|to|from) )*"
    r"(import(s|ed)?|export(s|ed)?|consum(ption|ed)|usage|generat(ion|ed)|produc(ed|tion)|feed ?in"
    r"|delivered|received|general|controlled|(off)?peak|shoulder|solar|gen|con|[ebqk]\d|g[cg]|cl)"
    r"( (energy|load|usage|supply|interval|to|from|grid|\d))*"
)


def meaning_of(label: str) -> str | None:
    if is_other_unit(label):
        return OTHER
    words = without_unit(words_of(label))
    return next(
        (meaning for meaning, pattern in _MEANINGS.items() if re.search(pattern, words)), None
    )


def _is_plain(label: str) -> bool:
    return bool(_PLAIN.fullmatch(without_unit(words_of(label))))


def is_export(label: str) -> bool:
    """Whether a cell in a column of unknown meaning says so outright."""
    return len(label) > 5 and _is_plain(label) and meaning_of(label) in (EXPORT, GENERATION)


def asked_about(heading: str, labels: Sequence[str]) -> str | None:
    """The direction that a heading such as Is Export asks about, if its cells answer yes or no."""
    found = re.fullmatch(r"(is (\w+))|((\w+) (flag|indicator))|(\w+)", words_of(heading))
    answers = {label.lower() for label in labels}
    if not found or not answers <= _YES | _NO or (found[6] and answers & {"0", "1"}):
        return None
    meaning = meaning_of(word := found[2] or found[4] or found[6])
    return meaning if meaning in (EXPORT, GENERATION) or word == "import" else None


def are_given_by(heading: str, labels: Sequence[str]) -> bool:
    """Whether a column that is not headed as one gives directions or registers all the same."""
    meanings, words = set(map(meaning_of, labels)), words_of(heading)
    if asked_about(heading, labels) or {label.lower() for label in labels} in _PAIRS:
        return True
    if None not in meanings and IMPORT in meanings and meanings & {EXPORT, GENERATION}:
        return True
    sorts = re.search(_SORT, words) and not re.search(_OF_THE_CUSTOMER, words)
    return all(map(_is_plain, labels)) and bool(sorts or IMPORT in meanings)


def _register_of(label: str) -> str:
    """What is left of a label without its unit and its quality, which do not make another register."""
    return re.sub(r"\b(actual|estim\w*|subst\w*)\b ?", "", without_unit(words_of(label))).strip()


def labels_in(sheet: Sheet, place: int) -> list[str]:
    return list(filter(None, sheet.text(place).drop_nulls().str.strip_chars().unique().sort()))


def export_flags(labels: Sequence[str]) -> str:
    """The flags that would mark each of some labels as the export, as they would be typed."""
    shown = [label if label.isprintable() and len(label) <= 60 else "WORD" for label in labels[:4]]
    return " or ".join(f"--export-word {shlex.quote(label)}" for label in shown)


def _as_told(found: dict[str, str | None], words: list[str]) -> dict[str, str | None]:
    """The meanings, given the user's words for an export. One label that is left is the import."""
    rest = [
        label
        for label in found
        if label not in words and found[label] not in (OTHER, QUALITY, AGAIN)
    ]
    told = found | dict.fromkeys(words, EXPORT)
    if len({label.casefold() for label in rest}) == 1:
        # A generator's file has Delivered for an export, and so Received for an import.
        turned = any(found[word] == IMPORT for word in words) or len(rest[0]) == 1
        if found[rest[0]] is None or (found[rest[0]] == EXPORT and turned):
            told |= dict.fromkeys(rest, IMPORT)
    return told


def are_quadrants(labels: Sequence[str]) -> bool:
    return len(labels) > 1 and set(labels) <= _QUADRANTS.keys() and bool({"AI", "A+"} & {*labels})


def _by_code(sheet: Sheet, place: int) -> dict[str, str]:
    """What the labels mean in a column that has a standard's codes."""
    labels = labels_in(sheet, place)
    if are_quadrants(labels):
        return {label: _QUADRANTS[label] for label in labels}
    if list(sheet.names) != nem12.HEADER:
        return {}
    # The same energy may be given by a meter, its check meter and their average, and again as a net.
    channels = sheet.cells.select(nmi="0", code=pl.col(str(place)).str.strip_chars()).unique()
    owners = {code: set(channels.filter(code=code)["nmi"]) for code in labels}
    found = {}
    for way, letters in _SUFFIXES.items():
        for code in (
            code for code in labels if re.fullmatch(rf"[{letters}]\d|{letters[0]}[A-Z]", code)
        ):
            better = [letter + code[1:] for letter in letters.partition(code[0])[0]]
            if owners[code] <= set[str]().union(*(owners.get(other, ()) for other in better)):
                found[code] = AGAIN
            elif code[0] != "N":
                found[code] = way
    return found


def _meanings(
    sheet: Sheet, place: int, others: set[str], options: ReadOptions, *, by_code: bool
) -> dict[str, str | None]:
    """What each label in a column means. `others` are known not to be of active energy."""
    found = {
        label: OTHER if label in others else meaning_of(label) for label in labels_in(sheet, place)
    }
    if by_code:
        found |= {
            label: way for label, way in _by_code(sheet, place).items() if label not in others
        }
    if words := list(filter(options.marks_export, found)):
        return _as_told(found, [word for word in words if word not in others])
    if asked := asked_about(sheet.names[place], list(found)):
        otherwise = EXPORT if asked == IMPORT else IMPORT
        return {label: asked if label.lower() in _YES else otherwise for label in found}
    letters = {label.upper() for label in found}
    # Beside A for actual, E is an estimate.
    return dict.fromkeys(found, QUALITY) if "A" in letters and letters <= set("AEFNS") else found


def _other_channels(sheet: Sheet, place: int, rows: pl.DataFrame) -> set[str]:
    """The labels whose rows are all in a unit such as volts, in a file that has other rows too."""
    units = list(filter(is_other_measure, rows["unit_text"].drop_nulls().unique()))
    if not units:
        return set()
    other = rows["unit_text"].is_in(units).fill_null(False)
    labels = sheet.text(place).gather(rows["row"]).str.strip_chars()
    return set() if other.all() else set(labels.filter(other)) - set(labels.filter(~other))


def is_headed_as_direction(sheet: Sheet, place: int) -> bool:
    return bool(re.search("(?i)direction|flow", sheet.names[place]))


def _require_known(
    sheet: Sheet, plan: Plan, meanings: dict[int, dict[str, str | None]], context: Context
) -> None:
    """Refuse a label that means nothing to us, unless it is the only one or another says."""
    headed = all(
        "import" in sheet.names[figure.place].lower() or figure.export for figure in plan.figures
    )
    told = any(
        None not in other.values()
        and (
            re.search("(?i)import|export|deliver|receiv|consum|generat", " ".join(other))
            or any(map(context.options.marks_export, other))
        )
        for other in meanings.values()
    )
    for place in plan.directions:
        meaning_here = meanings[place]
        unknown = [label for label in meaning_here if meaning_here[label] is None]
        numbered = headed and re.search(r"(?i)register|channel", sheet.names[place])
        if unknown and len(meaning_here) > 1 and not told and not numbered:
            line = sheet.cells.filter(sheet.text(place).str.strip_chars() == unknown[0])[LINE][0]
            # Directions that were added up would count the exports as use.
            added = f"{sheet.flag(place, 'register')} if all the rest are imports that add up, or "
            added *= len(meaning_here) > 2 or not is_headed_as_direction(sheet, place)
            raise refuse(
                sheet.file,
                f"{quoted(unknown[0])} in {sheet.name(place)} does not say if it is an import or an "
                f"export. Say what marks an export, with {export_flags(unknown)}. Give "
                f"{added}{sheet.flag(place, 'unused')} if the column means nothing.",
                line,
                Doubt("series", [place], "direction"),
            )
        if unknown and not told and is_headed_as_direction(sheet, place):
            context.notes.append(
                f"Took {quoted(unknown[0])} in {sheet.name(place)} to mean an import. If it is an "
                f"export, give {export_flags(unknown)}."
            )


def _left_out(rows: pl.DataFrame, unwanted: pl.Expr, why: str, context: Context) -> pl.DataFrame:
    if number := rows.filter(unwanted)[LINE].n_unique():
        context.notes.append(f"Left out {count(number, 'row')} of {why}.")
    return rows.filter(~unwanted)


def directed(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Settles `export` and `register`, and adds `said`: the labels, which may give a unit."""
    meanings = {}
    for place in (*plan.directions, *plan.registers):
        others = _other_channels(sheet, place, rows) if context.edition.doubts_figures else set()
        meanings[place] = _meanings(
            sheet, place, others, context.options, by_code=context.edition.doubts_figures
        )
    labels = [label for meaning in meanings.values() for label in meaning]
    if context.options.export_words and not any(map(context.options.marks_export, labels)):
        words = " or ".join(map(quoted, context.options.export_words))
        context.notes.append(f"No row is marked {words}, so --export-word was not used.")
    rows = rows.with_columns(said=pl.lit(None, pl.String), read_type=pl.lit(None, pl.String))
    if not meanings:
        return rows
    _require_known(sheet, plan, meanings, context)
    cells = {place: sheet.text(place).gather(rows["row"]).str.strip_chars() for place in meanings}
    each = [
        cells[p].replace_strict(meaning, default=None, return_dtype=pl.String)
        for p, meaning in meanings.items()
    ]

    def marked(meaning: str) -> pl.Expr:
        return pl.any_horizontal(pl.lit(part).eq_missing(meaning) for part in each)

    registers = [
        cells[place].replace_strict(
            {label: "" if meaning[label] == QUALITY else _register_of(label) for label in meaning},
            default="",
            return_dtype=pl.String,
        )
        for place, meaning in meanings.items()
    ]
    qualities = [
        pl.when(pl.lit(meant) == QUALITY).then(pl.lit(labels))
        for meant, labels in zip(each, cells.values(), strict=True)
    ]
    rows = rows.with_columns(
        export=pl.col("export") | marked(EXPORT) | marked(GENERATION),
        generated=marked(GENERATION) & ~marked(EXPORT),
        other=marked(OTHER),
        again=marked(AGAIN),
        register=pl.concat_str("register", *map(pl.lit, registers), separator=" "),
        said=pl.concat_str(*map(pl.lit, cells.values()), separator=" ", ignore_nulls=True),
        read_type=pl.coalesce(qualities),
    )
    if context.edition.is_first:
        return rows.with_columns(register=pl.lit(""))
    rows = _left_out(rows, pl.col("other"), "something other than active electricity", context)
    rows = _left_out(
        rows,
        pl.col("again"),
        "a check meter, an average or a net",
        context,
    )
    sent = (pl.col("export") & ~pl.col("generated")).any().over("meter")
    generated = pl.col("generated") & sent
    rows = _left_out(rows, generated, "generation, since the exports are given", context)
    if plan.registers:
        return rows
    # With panels on the roof, what is consumed includes what is imported.
    bought = pl.col("register").str.contains("import").any().over("meter")
    gross = pl.col("register").str.contains(r"^\W*(total )?consum\w*\W*$")
    return _left_out(rows, gross & bought, "consumption, since the imports are given", context)
