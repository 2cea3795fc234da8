"""A rule's expression as a reader would write it, without SQL's own words."""

from sqlglot import exp

_ARITHMETIC = (
    exp.Var,
    exp.Literal,
    exp.Paren,
    exp.Neg,
    exp.Add,
    exp.Sub,
    exp.Mul,
    exp.Abs,
    exp.Round,
)


def is_arithmetic(expression: exp.Expr) -> bool:
    return all(isinstance(node, _ARITHMETIC) for node in expression.walk())


def _text(node: exp.Expr) -> str:
    return node.sql("duckdb", normalize_functions="lower", comments=False)


def _grouped(node: exp.Expr) -> str:
    return f"({_text(node)})" if isinstance(node, exp.Binary) else _text(node)


def _either(branches: list[exp.Expr], otherwise: exp.Expr | None) -> str:
    each = [f"{_text(branch.args['true'])} if {_text(branch.this)}" for branch in branches]
    return f"({', else '.join([*each, _text(otherwise) if otherwise else 'none'])})"


def _said(node: exp.Expr) -> str | None:
    match node:
        case exp.Case() if not node.this:
            return _either(node.args["ifs"], node.args.get("default"))
        case exp.If() if not isinstance(node.parent, exp.Case):
            return _either([node], node.args.get("false"))
        case exp.Cast():
            return _grouped(node.this) if node.to.is_type("decimal") else None
        case exp.Greatest() | exp.Least():
            name = "max" if isinstance(node, exp.Greatest) else "min"
            return f"{name}({', '.join(map(_text, (node.this, *node.expressions)))})"
        case exp.Anonymous(name="divide", expressions=[top, bottom]):
            return f"({_grouped(top)} ÷ {_grouped(bottom)})"
        case exp.Not(this=exp.Is(expression=exp.Null()) as test):
            return f"{_text(test.this)} is given"
        case exp.Is(expression=exp.Null()) if not isinstance(node.parent, exp.Not):
            return f"{_text(node.this)} is {'given' if node.args.get('negate') else 'not given'}"
    return None


def in_words(expression: exp.Expr) -> str:
    whole = exp.paren(expression)
    for node in reversed(list(whole.this.dfs())):
        if said := _said(node):
            node.replace(exp.Var(this=said))
    text = _text(whole.this).replace(" * ", " × ").replace(" <> ", " ≠ ")
    for word in ("AND", "OR", "IN"):
        text = text.replace(f" {word} ", f" {word.lower()} ")
    return text.replace("NOT ", "not ").replace("NULL", "none")
