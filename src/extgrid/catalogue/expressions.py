"""Arithmetic in a study, such as pi/4 or (1 - exp(-a))^d. It is parsed and evaluated here, and never run as code."""

import ast
import functools
import math
import operator
import reprlib
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from extgrid.arguments import unknown

MAX_LENGTH = 10_000  # characters

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "inf": math.inf}
_FROM_MATH = "sqrt exp expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh erf erfc gamma floor ceil"
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    "abs": abs,
    "min": min,
    "max": max,
    "factorial": lambda x: math.gamma(x + 1),
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # on floats, so that 9^9^9 overflows at once
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_TYPESET = str.maketrans({"^": "**", "−": "-", "×": "*", "∞": "inf"})

Names = Mapping[str, Any]


@functools.lru_cache(4096)
def parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression can have at most {MAX_LENGTH:,} characters")
    try:
        return ast.parse(" ".join(text.translate(_TYPESET).split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"cannot read {reprlib.repr(text)}; check its brackets, and write * for a product") from None


def evaluate(text: str, names: Names) -> float:
    """Return the value of an expression in the constants and in `names`. It may be infinite, but not NaN."""
    return number(parse(text), names)


def number(node: ast.expr, names: Names) -> float:
    # Python's parser normalises names, turning the micro sign into the Greek mu for example, so do the same to ours.
    names = {unicodedata.normalize("NFKC", name): value for name, value in names.items()}
    try:
        value = _value(node, CONSTANTS | names)
    except (ArithmeticError, TypeError, RecursionError) as error:
        raise ValueError(f"the expression cannot be evaluated ({error})") from None
    if math.isnan(value):
        raise ValueError(f"{ast.unparse(node)} is not a number")
    return value


def _value(node: ast.expr, names: Names) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            return _named(name, names)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand, names))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _applied(_OPERATORS[type(sign)], [left, right], names)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise ValueError(unknown("function", name, FUNCTIONS))
            return _applied(FUNCTIONS[name], arguments, names)
    raise ValueError(
        f"{reprlib.repr(ast.unparse(node))} is not arithmetic. Use numbers with a decimal point, + - * / ^, "
        "functions such as exp, and the names pi, e, d and those of the parameters"
    )


def _named(name: str, names: Names) -> float:
    if name not in names:
        raise ValueError(unknown("name", name, names))
    if not isinstance(names[name], int | float):
        raise ValueError(f"the parameter {name} is {reprlib.repr(names[name])}, which is not a number")
    return float(names[name])


def _applied(function: Callable[..., float], arguments: list[ast.expr], names: Names) -> float:
    values = [_value(argument, names) for argument in arguments]
    try:
        return float(function(*values))
    except ValueError:
        raise ArithmeticError(f"{function.__name__} is not defined at {', '.join(map(str, values))}") from None
