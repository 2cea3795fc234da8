"""The form under an upload's preview: a choice of role for each column, and the other options."""

from collections.abc import Mapping
from dataclasses import dataclass

from gridsettle.console.actions import READING, ROLE
from gridsettle.operations.file_shape import FileColumn, Shape
from gridsettle.readers.asked_columns import PAID_OUT, places_of
from gridsettle.settings import ReadOptions

_OF_METERS = {
    "reading": "Use",
    "export": "Exports",
    "time": "Time, or start",
    "end": "End time",
    "period": "Period number",
    "hour": "Hour number",
    "zone": "Time zone",
    "minutes": "Length of interval",
    "direction": "Import or export",
    "register": "Register: rows add up",
    "meter": "Meter's name",
}
_OF_ANY = {"unused": "Not used", PAID_OUT: "Money paid out"}


@dataclass(frozen=True)
class RoleField:
    """Each of its `choices` is what --column would be given."""

    column: FileColumn
    choices: Mapping[str, str]

    @property
    def name(self) -> str:
        return f"{ROLE}{self.column.place}"


def _words(role: str, shape: Shape) -> str:
    if shape.options.table or not shape.roles:
        return _OF_ANY.get(role, role)
    return (_OF_METERS | _OF_ANY).get(role, role.capitalize())


def role_fields(shape: Shape) -> list[RoleField]:
    fields = []
    for column in shape.columns:
        found = f": {_words(column.taken_for, shape)}" if column.taken_for else ""
        choices = {f"{role}={column.asking}": _words(role, shape) for role in shape.roles}
        fields.append(RoleField(column, {"": f"As the file says{found}", **choices}))
    return fields


def _typed(options: ReadOptions) -> dict[str, str]:
    """Options as a form has them."""
    given = options.model_dump(mode="json", exclude_defaults=True)
    if options.unit_is_default:
        del given["unit"]
    return {
        name: str(value).lower()
        if isinstance(value, bool)
        else value
        if isinstance(value, str)
        else (" " if name == "skip_days" else "\n").join(value)
        for name, value in given.items()
        if name in {field.name for field in READING}
    }


def values_for(shape: Shape, typed: Mapping[str, str]) -> dict[str, str]:
    """The form's values: the shape's options, with each column's role in that column's own field."""
    values = {name: typed[name] for name in typed if name == "profile"} | _typed(shape.options)
    fields, rest = {field.column.place: field for field in role_fields(shape)}, []
    for text in shape.options.columns:
        role, places = places_of(text, shape.header, roles=shape.roles)
        field = fields.get(places[0]) if role and len(places) == 1 else None
        if field and field.name not in values:
            values[field.name] = f"{role}={field.column.asking}"
        else:
            rest.append(text)
    values.pop("column", None)
    return values | ({"column": "\n".join(rest)} if rest else {})


def with_roles_as_lines(typed: Mapping[str, str]) -> Mapping[str, str]:
    """For the upload's own form, which has one field for all the columns."""
    if not (roles := [typed[name] for name in typed if name.startswith(ROLE)]):
        return typed
    return {**typed, "column": "\n".join([typed.get("column", ""), *roles]).strip()}
