"""What a user's integrand is integrated over: the unit cube, bounds, or distributions, as a study writes them."""

import ast
import functools
import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from extgrid.arguments import unknown
from extgrid.catalogue import expressions
from extgrid.catalogue.expressions import Names
from extgrid.quadrature.domains import Cube, Domain, bounded_by

_PREFIXES = ("", "stats", "scipy.stats")
_OTHER_DISTRIBUTIONS = ("multivariate_normal", "Normal", "Uniform", "Logistic", "Binomial")  # beside the classical ones


class Region(NamedTuple):
    """Bounds or distributions. Their numbers are expressions, which may use d and the parameters."""

    bounds: Sequence[Any] | None = None  # one pair, or a pair for each axis
    distributions: str | Sequence[str] | None = None
    names: Sequence[str] = ()  # of the axes, if the function takes one keyword argument for each

    @property
    def is_cube(self) -> bool:
        return self.bounds is None and self.distributions is None

    def domain(self, d: int, parameters: Names) -> Domain:
        """Return the domain for this dimension and these parameters. Raise ValueError if that is invalid."""
        names = {"d": d, **parameters}
        if self.bounds is not None:
            return bounded_by(_evaluated_bounds(self.bounds, d, names), d)
        if self.distributions is None:
            return Cube(d)
        if isinstance(self.distributions, str):
            return _distributed(_parsed(self.distributions, names), d)
        _check_axes("distributions", len(self.distributions), d)
        return _distributed(tuple(_parsed(text, names) for text in self.distributions), d)

    def inputs(self) -> list[tuple[str, str]]:
        if self.names:
            return [("inputs", f"{', '.join(self.names)}: {_spelling(self.distributions)}")]
        stated = {"bounds": self.bounds, "distributions": self.distributions}
        return [(key, _spelling(value)) for key, value in stated.items() if value is not None]


class _Distribution(NamedTuple):
    name: str
    arguments: tuple[Any, ...]
    keywords: tuple[tuple[str, Any], ...]


def _evaluated_bounds(bounds: Sequence[Any], d: int, names: Names) -> Any:
    if isinstance(bounds[0], str):
        try:
            return [expressions.evaluate(bound, names) for bound in bounds]
        except ValueError as error:
            raise ValueError(f"bounds: {error}") from None
    _check_axes("bounds", len(bounds), d)
    return [_evaluated_bounds(pair, d, names) for pair in bounds]


def _check_axes(key: str, count: int, d: int) -> None:
    if count != d:
        raise ValueError(
            f"{key} are given for {count} axes, but the dimension is {d}. "
            f"Give this integrand `dimensions: {count}`, or write one for all axes"
        )


def _parsed(text: str, names: Names) -> _Distribution:
    """Parse a distribution such as `norm(0, scale=sigma)`."""
    try:
        node = expressions.parse(text)
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        prefix, _, name = ast.unparse(call.func).rpartition(".")
        if prefix not in _PREFIXES or not name.isidentifier() or not all(word.arg for word in call.keywords):
            raise ValueError(f"expected a distribution of scipy.stats, such as norm(0, 1), not {reprlib.repr(text)}")
        keywords = tuple((str(word.arg), _numbers(word.value, names)) for word in call.keywords)
        return _Distribution(name, tuple(_numbers(argument, names) for argument in call.args), keywords)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"distributions: {error}") from None


def _numbers(node: ast.expr, names: Names) -> Any:
    """Evaluate a number, or the nested lists of a mean or a covariance."""
    if isinstance(node, ast.List | ast.Tuple):
        return tuple(_numbers(item, names) for item in node.elts)
    return expressions.number(node, names)


@functools.lru_cache(256)
def _distributed(parsed: _Distribution | tuple[_Distribution, ...], d: int) -> Domain:
    from extgrid.quadrature.domains.distributions import distributed_as

    try:
        return distributed_as(_frozen(parsed) if isinstance(parsed, _Distribution) else list(map(_frozen, parsed)), d)
    except TypeError as error:
        raise ValueError(str(error)) from None


@functools.lru_cache(256)
def _frozen(parsed: _Distribution) -> Any:
    from scipy import stats

    classical = stats.rv_continuous | stats.rv_discrete
    known = {
        name: value
        for name, value in vars(stats).items()
        if isinstance(value, classical) or name in _OTHER_DISTRIBUTIONS
    }
    if parsed.name not in known:
        raise ValueError(f"distributions: {unknown('distribution', parsed.name, known)}")
    try:
        return known[parsed.name](*parsed.arguments, **dict(parsed.keywords))
    except (TypeError, ValueError) as error:
        reason = str(error).replace("_parse_args()", "it")
        raise ValueError(f"distributions: {parsed.name} does not take these arguments: {reason}") from None


def _spelling(value: Any) -> str:
    """Return a canonical form, which is the same for texts that differ only in spaces or in how they write pi."""
    if isinstance(value, str):
        return ast.unparse(expressions.parse(value)).replace("π", "pi")
    return f"[{', '.join(map(_spelling, value))}]"
