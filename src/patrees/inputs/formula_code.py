"""A formula's text, with its columns told from its functions.

formulaic keeps both in one namespace, where a column called `center` or `C` hides a function or
is hidden by it. So it is given code in which every column has an alias.
"""

import ast
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from formulaic.parser.types import Factor as ParsedFactor

_TOKEN = re.compile(
    r"""
      `(?P<ticked>[^`]+)`                                   # a name in backticks
    | (?<![\w.])Q\(\s*(?P<quoted>"[^"`]+"|'[^'`]+')\s*\)    # a name in Q("…")
    | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'                 # a string, which is passed over
    | (?P<opens_code>(?<=[\w\])])[(\[]|\{)                  # a call, a subscript or {…}
    | [()\[\]}+]                                            # any other bracket, or a plus
    """,
    re.VERBOSE,
)
_ALIAS = re.compile(r"_patrees_(?P<name_in_hex>[0-9a-f]+)_")
# The names that formulaic and Python offer to a formula, other than as functions to call.
_MODULES = ("np", "contr")
_TYPES = ("int", "float", "str", "bool")
_CONTRASTS = ("Treatment", "Poly", "Sum", "Helmert", "Diff")
# The methods of a Series whose first argument is a function.
_METHODS_THAT_APPLY = ("apply", "map", "pipe", "transform")
# For each of formulaic's bases, the name of its second argument, which sets its number of columns.
_SIZE_ARGUMENTS = {
    "poly": "degree",
    "hashed": "levels",
    **dict.fromkeys(("bs", "cc", "cr", "cs"), "df"),
}


class Factor(NamedTuple):
    """One factor of a formula's term: `a:log(b)` has the factors `a` and `log(b)`.

    Attributes
    ----------
    name
        The factor as the user wrote it.
    code
        The factor with an alias for each column.
    columns
        The columns that it uses.
    declared_categorical
        Those of them that stand alone in a C().
    basis_size
        The most columns that a basis in it, such as a spline, asks for.
    """

    name: str
    code: str
    columns: tuple[str, ...] = ()
    declared_categorical: tuple[str, ...] = ()
    basis_size: int = 1

    @property
    def is_column(self) -> bool:
        """Whether the factor is one column, with no transformation."""
        return _is_alias(self.code)


def alias(column: str) -> str:
    """Return an identifier that stands for `column` in code, whatever characters it holds."""
    return f"_patrees_{column.encode(errors='surrogatepass').hex()}_"


def without_aliases(text: str) -> str:
    """Return `text` with each alias turned back into its column's name, in backticks."""
    return _ALIAS.sub(lambda match: f"`{_column_named_by(match[0])}`", text)


def unquoted(text: str) -> tuple[str, int]:
    """Rewrite Q("a b") as `a b`, and give quoted names inside code their aliases.

    formulaic can garble a quoted name inside code. The second value counts the summands.
    """
    # For each bracket that is open, whether it holds Python code and not the formula's own terms.
    brackets_hold_code: list[bool] = []
    summands = 1

    def rewritten(token: re.Match[str]) -> str:
        nonlocal summands
        is_in_code = any(brackets_hold_code)
        name = token["ticked"] or (token["quoted"] and ast.literal_eval(token["quoted"]))
        if name:
            return f" {alias(name)} " if is_in_code else f"`{name}`"
        if token[0] in ("(", "[", "{"):
            brackets_hold_code.append(bool(token["opens_code"]))
        elif token[0] in (")", "]", "}"):
            del brackets_hold_code[-1:]
        elif token[0] == "+" and not is_in_code:
            summands += 1
        return token[0]

    rewritten_text = _TOKEN.sub(rewritten, text)
    return rewritten_text, summands


def read_factor(factor: "ParsedFactor") -> Factor:
    """Find the columns in a factor that formulaic parsed from `unquoted` text, and alias them."""
    if factor.eval_method.value == "lookup":
        return Factor(factor.expr, alias(factor.expr), columns=(factor.expr,))
    if factor.eval_method.value != "python":  # a literal, such as the intercept's 1
        return Factor(factor.expr, factor.expr)
    tree = ast.parse(factor.expr, mode="eval")
    nodes = list(ast.walk(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    not_columns = _not_columns(nodes)
    columns = {
        node: _column_named_by(node.id)
        for node in nodes
        if isinstance(node, ast.Name) and node not in not_columns
    }
    declared = [_argument(call, 0, "data") for call in calls if _function_name(call) == "C"]
    basis_size = _largest_basis(calls)
    for node, column in columns.items():
        node.id = alias(column)
    return Factor(
        name=without_aliases(factor.expr),
        code=ast.unparse(tree),
        columns=tuple(sorted(set(columns.values()))),
        declared_categorical=tuple(column for node, column in columns.items() if node in declared),
        basis_size=basis_size,
    )


def _largest_basis(calls: Sequence[ast.Call]) -> int:
    """Return the most columns that a call such as `bs(x, df=5)` asks for in so many digits."""
    sizes = []
    for call in calls:
        if keyword := _SIZE_ARGUMENTS.get(_function_name(call)):
            size = _argument(call, 1, keyword)
            if isinstance(size, ast.Constant) and isinstance(size.value, int):
                sizes.append(size.value)
    return max(sizes, default=1)


def _not_columns(nodes: Sequence[ast.AST]) -> set[ast.AST]:
    """Return the nodes whose place makes them a function, module, type, contrast or local name."""
    local_names = {node.arg for node in nodes if isinstance(node, ast.arg)}
    local_names |= {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    found: set[ast.AST] = set()
    for node in nodes:
        if _is_named(node, *local_names):
            found.add(node)
        elif isinstance(node, ast.Attribute) and _is_named(node.value, *_MODULES):
            found.add(node.value)
        elif isinstance(node, ast.Call):
            found.update(_not_columns_in_call(node))
    return found


def _not_columns_in_call(call: ast.Call) -> list[ast.AST]:
    """Return the function that is called, and any argument that is a contrast, type or function."""
    found: list[ast.AST] = [call.func]
    contrast = _argument(call, 1, "contrasts")
    if _function_name(call) == "C" and contrast is not None and _is_named(contrast, *_CONTRASTS):
        found.append(contrast)
    if isinstance(call.func, ast.Attribute):  # a method, as in x.astype(int) or x.map(abs)
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        found += [argument for argument in arguments if _is_named(argument, *_TYPES)]
        if call.func.attr in _METHODS_THAT_APPLY and arguments and not _was_quoted(arguments[0]):
            found.append(arguments[0])
    return found


def _is_alias(identifier: str) -> bool:
    """Return whether `alias` made this identifier."""
    return bool(_ALIAS.fullmatch(identifier))


def _column_named_by(identifier: str) -> str:
    """Return the column that an alias stands for. Any other identifier is a column's very name."""
    match = _ALIAS.fullmatch(identifier)
    if match is None:
        return identifier
    return bytes.fromhex(match["name_in_hex"]).decode(errors="surrogatepass")


def _is_named(node: ast.AST, *names: str) -> bool:
    """Return whether `node` is one of these bare names."""
    return isinstance(node, ast.Name) and node.id in names


def _was_quoted(node: ast.AST) -> bool:
    """Return whether the user quoted this name, which makes it a column wherever it stands."""
    return isinstance(node, ast.Name) and _is_alias(node.id)


def _function_name(call: ast.Call) -> str:
    """Return the bare name that is called, or "" for anything else, such as `np.log`."""
    return call.func.id if isinstance(call.func, ast.Name) else ""


def _argument(call: ast.Call, position: int, name: str) -> ast.AST | None:
    """Return the argument that a call gives by this position or by this name, if any."""
    if position < len(call.args):
        return call.args[position]
    return next((keyword.value for keyword in call.keywords if keyword.arg == name), None)
