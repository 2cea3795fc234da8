"""The hands in an incident, and which of them still lack the approval of someone else.

This is the whole rule against approving one's own work, for every kind of incident.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from gridsettle.formatting import first_few
from gridsettle.ledger.entry import SERVICE, Actor, Entry
from gridsettle.ledger.proposals import Authorisation, Proposal

UNKNOWN = frozenset[str]()


@dataclass(frozen=True)
class Hand:
    """A piece of `work`, and the `people` who may be behind it. An unknown hand has none."""

    people: frozenset[str]
    work: str


def hands_in(opened: Entry, *, has_users: bool) -> list[Hand]:
    """An incident's author, and the sender of each file that it would bring into effect.

    A request of the service's has no author: it follows from its files.
    """
    proposal = Proposal.of(opened)
    hands = [Hand(frozenset(file.people), file.name) for file in proposal.brings]
    if isinstance(proposal, Authorisation):
        names = (frozenset([name.casefold()]) - {SERVICE} for name in proposal.senders)
        return hands + [Hand(people, "its data") for people in names]
    if not proposal.has_author:
        return hands
    author = opened.actor.people if opened.signature or not has_users else UNKNOWN
    # The author's signature is the first of the two that an unknown hand needs.
    return [Hand(author, "the proposal"), *(replace(h, people=h.people or author) for h in hands)]


def hands_left(hands: Sequence[Hand], approvers: Iterable[Actor]) -> list[Hand]:
    """The hands that some approvals, in order, leave in need of another.

    An approval clears each hand that is someone else's. It makes an unknown hand the approver's own,
    so that a second person must follow. A key that waits for endorsement is itself a hand.
    """
    left = list(hands)
    for approver in approvers:
        people = approver.people
        left = [
            replace(hand, people=hand.people or people)
            for hand in left
            if not hand.people or hand.people & people
        ]
        if (key := approver.replaced_key) and key.waits:
            left.append(Hand(people, f"the use of {approver.user}'s key, {key}"))
    return left


def still_needed(hands: Sequence[Hand]) -> str:
    """For people: whose approval some hands wait for."""
    sentences = []
    for people in dict.fromkeys(hand.people for hand in hands):
        works = dict.fromkeys(hand.work for hand in hands if hand.people == people)
        what = ", ".join(first_few(list(works), 3)).rstrip(".")
        sentences.append(
            f"Someone other than {' or '.join(sorted(people))} must approve {what}."
            if people
            else f"No one has signed for {what}, so it needs two approvers."
        )
    return " ".join(first_few(sentences, 4))
