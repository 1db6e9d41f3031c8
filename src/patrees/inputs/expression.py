"""The parser of a statistic's expression, such as `mean(a * b) / mean(b)`.

Python's own parser finds its structure. Only the nodes that are listed here are taken over, and
nothing is ever run.
"""

import ast
import math
import re
import warnings
from functools import reduce
from itertools import pairwise
from typing import NoReturn

from patrees.core import limits
from patrees.core.errors import InputError, suggest
from patrees.core.pivot import NO_LIMITS
from patrees.estimands.expression import FUNCTIONS, Expression, Node
from patrees.inputs.refusals import require_at_most

_TOKEN = re.compile(
    r"""
      `(?P<ticked>[^`]+)`                        # a name in backticks
    | "[^"]*" | '[^']*'                          # a category, which is passed over
    | (?<![\w.])(?P<name>[^\W\d][\w.]*+)(?!\s*\()  # a name that is not called
    | \^
    """,
    re.VERBOSE,
)
_SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.UAdd: "+", ast.USub: "-"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
# What takes the rows to one number, with how many arguments.
_SUMMARIES = {"mean": 1, "total": 1, "var": 1, "cov": 2, "corr": 2}
_RANGES = {"corr": (-1.0, 1.0), **dict.fromkeys(("var", "sqrt", "exp", "abs"), (0.0, math.inf))}
_SIZE = Node("input", number=0)
_HOW_TO_WRITE = (
    "Write it like 'mean(a * b) / mean(b)', with backticks around a name such as `house age`."
)


def parse_expression(text: object) -> Expression:
    """Return the expression's tree, or raise an `InputError` that says what is wrong with it."""
    if not isinstance(text, str):
        raise InputError(f"The expression must be text, not {text!r:.40}. {_HOW_TO_WRITE}")
    who, remedy = "The expression has", "Make a column of a part of it."
    require_at_most(limits.MAX_EXPRESSION_LENGTH, len(text), who, "characters", remedy)
    return _ExpressionParser(text).parsed()


def _applied(operation: str, *arguments: Node) -> Node:
    return Node(operation, arguments)


def _number(value: float) -> Node:
    return Node("number", number=value)


class _ExpressionParser:
    def __init__(self, text: str) -> None:
        self._text = " ".join(text.splitlines()).strip()
        self._column_of: dict[str, str] = {}
        self._means: dict[Node, int] = {}
        self._inputs: dict[tuple[str, str | None], int] = {}

    def parsed(self) -> Expression:
        try:
            with warnings.catch_warnings(action="error"):
                tree = ast.parse(_TOKEN.sub(self._in_python, self._text), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            self._refuse("it is not well formed")
        function = self._node(tree, is_of_rows=False, depth=0)
        if not self._inputs:
            self._refuse("it has no mean of a column")
        outermost = getattr(tree.func, "id", "") if isinstance(tree, ast.Call) else ""
        means, inputs = tuple(self._means), tuple(self._inputs)
        return Expression(self._text, means, function, inputs, _RANGES.get(outermost, NO_LIMITS))

    def _in_python(self, token: re.Match[str]) -> str:
        """Give each column an alias, so that one may be called `class` or `mean`."""
        if column := token["ticked"] or token["name"]:
            alias = f"column_{len(self._column_of)}"
            self._column_of[alias] = column
            return f" {alias}" if token.start() else alias
        return "**" if token[0] == "^" else token[0]

    def _node(self, tree: ast.expr, is_of_rows: bool, depth: int) -> Node:
        """Translate a part that is within a mean, and so `is_of_rows`, or outside any."""
        if depth > limits.MAX_EXPRESSION_DEPTH:
            self._refuse(f"its operations are nested over {limits.MAX_EXPRESSION_DEPTH} deep")

        def part(child: ast.expr) -> Node:
            return self._node(child, is_of_rows, depth + 1)

        match tree:
            case ast.Constant(value=int() | float() as value) if value <= limits.MAX_MAGNITUDE:
                return _number(float(value))
            case ast.Name(id=alias) if alias in self._column_of:
                if not is_of_rows:
                    self._refuse(f"the column {self._column_of[alias]!r} stands outside any mean")
                return self._input(alias)
            case ast.UnaryOp() if type(tree.op) in _SYMBOLS:
                return _applied(_SYMBOLS[type(tree.op)], _number(0), part(tree.operand))
            case ast.BinOp() if type(tree.op) in _SYMBOLS:
                return _applied(_SYMBOLS[type(tree.op)], part(tree.left), part(tree.right))
            case ast.Compare() if all(type(each) in _SYMBOLS for each in tree.ops):
                if not is_of_rows:
                    self._refuse("a comparison of means has no slope, so take their difference")
                pairs = zip(tree.ops, pairwise([tree.left, *tree.comparators]), strict=True)
                tests = [
                    self._comparison(_SYMBOLS[type(op)], a, b, depth + len(tree.ops))
                    for op, (a, b) in pairs
                ]
                return reduce(lambda first, second: _applied("*", first, second), tests)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, tree.args, is_of_rows, depth + 1)
        self._refuse("it may hold only numbers, columns, + - * / **, comparisons and functions")

    def _comparison(self, symbol: str, left: ast.expr, right: ast.expr, depth: int) -> Node:
        match left, right:
            case (ast.Name(id=alias), ast.Constant(value=str() as category)) | (
                ast.Constant(value=str() as category),
                ast.Name(id=alias),
            ) if symbol in ("==", "!=") and alias in self._column_of:
                is_it = self._input(alias, category)
                return is_it if symbol == "==" else _applied("-", _number(1), is_it)
        return _applied(symbol, self._node(left, True, depth), self._node(right, True, depth))

    def _call(self, name: str, trees: list[ast.expr], is_of_rows: bool, depth: int) -> Node:
        counts = dict.fromkeys(FUNCTIONS, 1) | _SUMMARIES
        if name not in counts:
            self._refuse(f"there is no function {name!r}", suggest(name, counts))
        if len(trees) != counts[name]:
            self._refuse(f"{name} takes {'one argument' if counts[name] == 1 else 'two arguments'}")
        if name in FUNCTIONS:
            return _applied(name, self._node(trees[0], is_of_rows, depth))
        if is_of_rows:
            self._refuse(
                f"{name} stands within another mean", "Use var, cov or corr, or expand it."
            )
        first, second = (self._node(tree, True, depth) for tree in (trees[0], trees[-1]))
        if name in ("mean", "total"):
            return self._mean(first) if name == "mean" else _applied("*", _SIZE, self._mean(first))
        if name != "corr":
            return self._covariance(first, second)
        spreads = (_applied("sqrt", self._covariance(each, each)) for each in (first, second))
        return _applied("/", self._covariance(first, second), _applied("*", *spreads))

    def _covariance(self, first: Node, second: Node) -> Node:
        """`E[ab] − E[a]·E[b]`, which divides by the count of rows."""
        a, b = _applied("centred", first), _applied("centred", second)
        product_of_means = _applied("*", self._mean(a), self._mean(b))
        return _applied("-", self._mean(_applied("*", a, b)), product_of_means)

    def _mean(self, node: Node) -> Node:
        return Node("input", number=1 + self._means.setdefault(node, len(self._means)))

    def _input(self, alias: str, category: str | None = None) -> Node:
        key = self._column_of[alias], category
        return Node("input", number=self._inputs.setdefault(key, len(self._inputs)))

    def _refuse(self, why: str, remedy: str = _HOW_TO_WRITE) -> NoReturn:
        raise InputError(
            f"Cannot use the expression {self._text!r:.200}: {why}. {remedy}"
        ) from None
