"""A workspace's users, as the journal has them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from gridsettle.ledger.details import User, UserChange
from gridsettle.ledger.entry import Entry, ReplacedKey, people_behind
from gridsettle.ledger.signatures import is_truly_signed
from gridsettle.ledger.steps import ADD_USER, CHANGE_KEY, ENDORSE_KEY, REMOVE_USER, USER_STEPS

ADMIN, OPERATOR, APPROVER, AUDITOR, PARTICIPANT = ROLES = (
    "admin",
    "operator",
    "approver",
    "auditor",
    "participant",
)
# The roles that can endorse a key which an admin has set for someone else.
KEY_ENDORSERS = (ADMIN, APPROVER)


@dataclass(frozen=True)
class Users:
    """Those in force at one point in the journal. There are none until identity is turned on."""

    by_name: Mapping[str, User] = field(default_factory=dict)
    replaced_keys: Mapping[str, ReplacedKey] = field(default_factory=dict)
    roles_ever: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """Every role that each name has ever had. A name that was removed is still here."""

    def __bool__(self) -> bool:
        return bool(self.by_name)

    def find(self, name: str) -> User | None:
        return self.by_name.get(name.casefold())

    def has_role(self, name: str, role: str) -> bool:
        return bool((user := self.find(name)) and role in user.roles)

    def replaced_key(self, name: str) -> ReplacedKey | None:
        return self.replaced_keys.get(name.casefold())

    def people(self, name: str) -> frozenset[str]:
        return people_behind(name, self.replaced_key(name))

    def unendorsed_keys(self) -> list[str]:
        """A warning for each key in force that an admin set for other staff, and no one has endorsed."""
        staff = (user.name for user in self.by_name.values() if not user.participant)
        keys = ((name, self.replaced_key(name)) for name in staff)
        return [
            f"The key of {name} was {key}." for name, key in keys if key and not key.endorsed_by
        ]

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
        if entry.step == ENDORSE_KEY:
            return self.endorsement_fault(by, user)
        if not deciding.has_role(by, ADMIN):
            return f"{by} is not an admin"
        if not any(ADMIN in left.roles for left in self._after(entry).by_name.values()):
            return f"{user.name} is the last admin. Add another first"
        return None

    def endorsement_fault(self, by: str, user: User) -> str | None:
        """Why someone may not endorse a user's key."""
        key = self.replaced_key(user.name)
        if self.find(user.name) != user or not key or not key.waits:
            return f"the key of {user.name} does not wait for an endorsement"
        if not any(self.has_role(by, role) for role in KEY_ENDORSERS):
            return f"{by} is neither an admin nor an approver"
        if shared := self.people(by) & self.people(user.name):
            return f"{min(shared)} may hold the keys of both {by} and {user.name}"
        return None

    def _key_after(self, entry: Entry) -> ReplacedKey | None:
        """Where an entry leaves its user's key. Adding a name that was removed replaces a key too.

        A second person need only have been one at some time, or an admin could remove them first.
        """
        name, by = UserChange.of(entry).user.name.casefold(), entry.actor.user
        key, setters = self.replaced_key(name), self.people(by) - {name}
        if entry.step == ENDORSE_KEY and key:
            return ReplacedKey(set_by=key.set_by, waits=False, endorsed_by=by)
        if entry.step != ADD_USER or name not in self.roles_ever or not setters:
            return key
        others = self.roles_ever.keys() - {by.casefold(), name}
        waits = any(self.roles_ever[other].intersection(KEY_ENDORSERS) for other in others)
        return ReplacedKey(set_by=tuple(sorted(setters)), waits=waits)

    def _after(self, entry: Entry) -> "Users":
        name, key = (user := UserChange.of(entry).user).name.casefold(), self._key_after(entry)
        others = {other: record for other, record in self.by_name.items() if other != name}
        return Users(
            others if entry.step == REMOVE_USER else others | {name: user},
            {**self.replaced_keys, **({name: key} if key else {})},
            {**self.roles_ever, name: frozenset([*self.roles_ever.get(name, ()), *user.roles])},
        )

    def after(self, entry: Entry) -> "Users":
        """An entry that had no right to change the users does not."""
        changes = entry.step in USER_STEPS and entry.outcome == "done"
        return self._after(entry) if changes and not self.change_fault(entry) else self


def users_after(entries: Iterable[Entry]) -> Users:
    users = Users()
    for entry in entries:
        users = users.after(entry)
    return users
