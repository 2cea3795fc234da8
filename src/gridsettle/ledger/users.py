"""A workspace's users, as the journal has them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from gridsettle.ledger.details import User, UserChange
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.signatures import is_truly_signed
from gridsettle.ledger.steps import ADD_USER, CHANGE_KEY, REMOVE_USER

ADMIN, OPERATOR, APPROVER, AUDITOR, PARTICIPANT = ROLES = (
    "admin",
    "operator",
    "approver",
    "auditor",
    "participant",
)
USER_STEPS = (ADD_USER, REMOVE_USER, CHANGE_KEY)


@dataclass(frozen=True)
class Users:
    """Those in force at one point in the journal. There are none until identity is turned on."""

    by_name: Mapping[str, User] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.by_name)

    def find(self, name: str) -> User | None:
        return self.by_name.get(name.casefold())

    def has_role(self, name: str, role: str) -> bool:
        return bool((user := self.find(name)) and role in user.roles)

    def signature_fault(self, entry: Entry) -> str | None:
        """Why an entry does not bear the signature of the user that it names."""
        name, user = entry.actor.user, self.find(entry.actor.user)
        if not entry.signature:
            return "it is not signed"
        if not is_truly_signed(entry):
            return "its signature is not of this entry, or the record before it was rewritten"
        if user is None:
            return f"{name} is not a user"
        return None if user.key == entry.signature.key else f"the key is not that of {name}"

    def change_fault(self, entry: Entry) -> str | None:
        """Why an entry may not add, remove or change the user that it does."""
        user = UserChange.of(entry).user
        if not self and entry.step != ADD_USER:
            return "there are no users"
        # The first user adds itself.
        deciding, by = self or self._after(entry), entry.actor.user
        if fault := deciding.signature_fault(entry):
            return fault
        if entry.step == CHANGE_KEY:
            acting = self.find(by)
            same = acting and replace(acting, key=user.key, key_file=user.key_file) == user
            return None if same else f"{by} may change only their own key"
        if not deciding.has_role(by, ADMIN):
            return f"{by} is not an admin"
        if not any(ADMIN in left.roles for left in self._after(entry).by_name.values()):
            return f"{user.name} is the last admin. Add another first"
        return None

    def _after(self, entry: Entry) -> "Users":
        user = UserChange.of(entry).user
        others = {
            name: other for name, other in self.by_name.items() if name != user.name.casefold()
        }
        return Users(others if entry.step == REMOVE_USER else others | {user.name.casefold(): user})

    def after(self, entry: Entry) -> "Users":
        """An entry that had no right to change the users does not."""
        changes = entry.step in USER_STEPS and entry.outcome == "done"
        return self._after(entry) if changes and not self.change_fault(entry) else self


def users_after(entries: Iterable[Entry]) -> Users:
    users = Users()
    for entry in entries:
        users = users.after(entry)
    return users
