"""The trees of an invoice and of an exposure as pages show them: with links, and for one reader."""

from urllib.parse import quote, urlencode

from gridsettle.audit.finance_figures import exposure_tree, invoice_tree
from gridsettle.rulebook.figures import Node
from gridsettle.workspace.full import Workspace

# A file's name is the operator's own text, and the steps of the books are the staff's pages.
_OF_THE_STAFF = ("file", "line", "made_by")
# A share is worked out from the totals of its due date, which would give another creditor's away.
_SHARES = "shares.sql"


def _linked(node: Node, participant: str, run: int | None = None) -> Node:
    """Give a `link` to each invoice, and to each charge beneath a `run`."""
    found = dict(node)
    if run and node["of"]:
        asked = {"account": node["of"], "participant": participant, "charge": node["name"]}
        found["link"] = f"/entries/{run}/explain?{urlencode(asked)}"
    elif node["name"] == "invoice" and not node["children"]:
        found["link"] = f"/invoices/{quote(node['of'])}"
    elif node["name"] == "interest":
        found["link"] = f"/invoices/{quote(node['of'].removeprefix('on '))}"
    seq = node["entry"] if "run" in node else None
    return found | {"children": [_linked(child, participant, seq) for child in node["children"]]}


def _for_its_participant(node: Node) -> Node:
    found = {name: value for name, value in node.items() if name not in _OF_THE_STAFF}
    if node.get("rule_file", "").endswith(_SHARES):
        found.pop("working", None)
    if node.get("made_by", "").endswith(" run"):
        found.setdefault("remark", f"from {node['made_by']}")
    return found | {"children": list(map(_for_its_participant, node["children"]))}


def _shown(tree: Node, participant: str, is_staff: bool) -> Node:
    linked = _linked(tree, participant)
    return linked if is_staff else _for_its_participant(linked)


def invoice_working(workspace: Workspace, number: str, participant: str, is_staff: bool) -> Node:
    tree = invoice_tree(workspace, number, participant).as_dict(everything=True)
    return _shown(tree, participant, is_staff)


def exposure_working(workspace: Workspace, participant: str, is_staff: bool) -> Node:
    tree = exposure_tree(workspace, participant).as_dict(everything=True)
    return _shown(tree, participant, is_staff)
