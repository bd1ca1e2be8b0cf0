"""XDMF's functions of arrays, such as `JOIN($0, $1, 0 * $0)`. They are parsed, and never run as Python."""

import ast
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import Array, chained
from sandbox.host.reading import check_size, refusing

_LONGEST = 1000  # characters


def _interlaced(*parts: Array) -> Array:
    """A single number stands for a column of it."""
    if not all(map(len, parts)):
        return np.empty(0)
    rows = math.gcd(*(len(part) for part in parts if len(part) > 1)) or 1
    return np.hstack([np.full((rows, 1), p) if len(p) == 1 else p.reshape(rows, -1) for p in parts]).ravel()


_OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.BitOr: chained,
    ast.BitAnd: _interlaced,
}
_FUNCTIONS: dict[str, Callable[..., Array]] = {
    name: getattr(np, name)
    for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
}
# XDMF 2 chains arrays with `;` and XDMF 3 with `|`. They interlace with `,` and `#`.
_AS_PYTHON = str.maketrans({"$": "_", ";": "|", "#": "&"})


def evaluate(expression: str, operands: Sequence[Callable[[], Array]]) -> Array:
    """All its numbers, in one row."""
    unknown = f"has the function {expression[:80]!r}, which is not read; save its result instead"

    def applied(function: Callable[..., Array], *nodes: Any) -> Array:
        parts = []
        for node in nodes:
            parts.append(value(node))
            check_size(len(parts) * max(part.nbytes for part in parts))
        return function(*parts)

    def value(node: ast.expr) -> Array:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.array([float(number)])
            case ast.Name(id=name) if re.fullmatch(r"_\d+", name) and int(name[1:]) < len(operands):
                return operands[int(name[1:])]().astype(np.float64).ravel()
            case ast.Tuple(elts=[_, *_] as parts) | ast.Call(func=ast.Name(id="join"), args=[_, *_] as parts):
                return applied(_interlaced, *parts)
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
                return applied(_FUNCTIONS[name], argument)
            case ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
                return applied(_OPERATORS[type(sign)], node.operand)
            case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
                return applied(_OPERATORS[type(sign)], node.left, node.right)
        raise InputError(unknown)

    if len(expression) > _LONGEST:
        raise InputError(unknown)
    with refusing(unknown, SyntaxError):
        tree = ast.parse(" ".join(expression.lower().translate(_AS_PYTHON).split()), mode="eval")
    with np.errstate(all="ignore"):  # what is not finite is reported as any such number is
        return value(tree.body)
