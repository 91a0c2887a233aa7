"""From Pyomo components to matrices."""

from __future__ import annotations

import gc
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.expression import ExpressionData, ScalarExpression
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn
from scipy import sparse

from esmarket.errors import PluginError
from esmarket.model.block import SIZES, Entry, Expression, Terms
from esmarket.solution import Array
from esmarket.solve.lp.program import Affine, Mask, Program

_NUMBERS = {int, float}
_SUMS = {LinearExpression, SumExpression, ScalarExpression, ExpressionData}
_PRODUCTS = {MonomialTermExpression, ProductExpression}
_PYOMO_LOCK = threading.RLock()


@contextmanager
def building() -> Iterator[None]:
    """Pyomo is not thread-safe, and garbage collection would double the time that it takes."""
    with _PYOMO_LOCK:
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def linear_terms(expression: Expression) -> tuple[list[float], list[VarData], float]:
    """The coefficients, variables and constant of a linear expression; variables may repeat."""
    if type(expression) is VarData:
        return [1.0], [expression], 0.0
    coefficients: list[float] = []
    variables: list[VarData] = []
    return coefficients, variables, _collect((expression,), 1.0, coefficients, variables)


def _collect(
    terms: Sequence[Expression], scale: float, coefficients: list[float], variables: list[VarData]
) -> float:
    """Sums and multiples are walked here, three times faster than by Pyomo's general walker."""
    constant = 0.0
    for term in terms:
        kind = type(term)
        if kind is VarData:
            coefficients.append(scale)
            variables.append(term)
        elif kind in _NUMBERS:
            constant += scale * term
        elif kind in _SUMS:
            constant += _collect(term.args, scale, coefficients, variables)
        elif kind is NegationExpression:
            constant += _collect(term.args, -scale, coefficients, variables)
        elif kind in _PRODUCTS and type((factors := term.args)[0]) in _NUMBERS:
            constant += _collect(factors[1:], scale * factors[0], coefficients, variables)
        elif kind is DivisionExpression and type((parts := term.args)[1]) in _NUMBERS:
            constant += _collect(parts[:1], scale / parts[1], coefficients, variables)
        else:
            form = generate_standard_repn(term, quadratic=False)
            if not form.is_linear():
                raise PluginError(f"The model must be linear, and this is not: {str(term)[:200]}")
            coefficients += [scale * each for each in form.linear_coefs]
            variables += form.linear_vars
            constant += scale * form.constant
    return constant


def domains_of(variables: Sequence[VarData]) -> tuple[Array, Array, Mask]:
    """The lower and upper bounds, and which variables are whole numbers."""
    intervals: dict[int, tuple[float | None, float | None, bool]] = {}
    rows: list[tuple[Any, ...]] = []
    for each in variables:
        domain = each.domain
        if id(domain) not in intervals:
            intervals[id(domain)] = _interval(each)
        if each.fixed:
            rows.append((each.value, each.value, intervals[id(domain)][2]))
        elif each._lb is None and each._ub is None:  # most are, and `bounds` is slow
            rows.append(intervals[id(domain)])
        else:
            rows.append((*each.bounds, intervals[id(domain)][2]))
    lower, upper, whole = np.array(rows, float).reshape(-1, 3).T  # None becomes NaN
    return (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
        whole > 0,
    )


def _interval(variable: VarData) -> tuple[float | None, float | None, bool]:
    low, high, step = variable.domain.get_interval()
    if low == high and low is not None:
        return low, high, False
    if step not in (0, 1) or (step == 1 and (low or 0) % 1):
        raise PluginError(
            f"The domain of {variable.name} is neither an interval nor consecutive whole numbers. "
            "Use an integer variable, and multiply it by the step."
        )
    return low, high, step == 1


def _require_plain(block: pyo.Block) -> None:
    """Refuse the kinds of constraint that would otherwise be passed over."""
    for component in block.component_objects(active=True):
        kind = component.ctype.__name__
        if kind in ("SOSConstraint", "Disjunction", "LogicalConstraint", "Complementarity"):
            raise PluginError(
                f"{component.name} is a {kind}, and only linear constraints are supported. "
                "State it with binaries; for Piecewise, pass pw_repn='INC'."
            )


class Columns:
    """Numbers the variables of Pyomo blocks."""

    def __init__(
        self,
        blocks: Iterable[pyo.Block],
        variables: Iterable[VarData] | None = None,  # in place of all that the blocks declare
    ) -> None:
        self.spans: dict[str, slice] = {}
        self.variables: list[VarData] = list(variables or ())
        self.blocks = list(blocks)
        for block in self.blocks if variables is None else ():
            for component in block.component_objects(pyo.Var, descend_into=True):
                start = self.size
                self.variables += component.values()
                self.spans[component.name] = slice(start, self.size)
        self._number = dict(zip(map(id, self.variables), range(self.size), strict=True))

    @property
    def size(self) -> int:
        return len(self.variables)

    def affine(self, rows: Sequence[int], expressions: Iterable[Expression], count: int) -> Affine:
        """Compile expressions into `count` rows; those that share a row are summed."""
        lengths, constants, coefficients, variables = [], [], [], []
        for expression in expressions:
            factors, names, constant = linear_terms(expression)
            lengths.append(len(names))
            constants.append(constant)
            coefficients += factors
            variables += names
        try:
            columns = [self._number[id(variable)] for variable in variables]
        except KeyError:
            raise PluginError("A block uses a variable that is on no block of the day.") from None
        at = np.asarray(rows, np.int32)
        where = (np.repeat(at, np.asarray(lengths, int)), np.asarray(columns, np.int32))
        matrix = sparse.csr_array((np.asarray(coefficients, float), where), (count, self.size))
        matrix.eliminate_zeros()
        constant_sums = np.bincount(at, np.asarray(constants, float), count).astype(float)
        if not (np.isfinite(matrix.data).all() and np.isfinite(constant_sums).all()):
            raise PluginError("A block has a coefficient that is NaN or infinite.")
        return Affine(matrix, constant_sums)

    def hourly(self, entries: Sequence[Entry], periods: int, width: int) -> Affine:
        rows = [period * width + column for period, column, _ in entries]
        return self.affine(rows, (value for _, _, value in entries), periods * width)

    def total(self, expressions: Sequence[Expression]) -> Affine:
        return self.affine([0] * len(expressions), expressions, 1)

    def program(self, terms: Sequence[Terms], injection: Affine) -> Program:
        """The columns, with the rows of their blocks."""
        for block in self.blocks:
            _require_plain(block)
        rare = {id(each) for block in terms for each in block.rarely_binding}
        limits, bodies, rarely_binding = [], [], []
        for block in self.blocks:
            for component in block.component_objects(pyo.Constraint, active=True):
                for row in component.values():
                    if row.active:
                        low, body, high = row.to_bounded_expression(True)
                        limits.append((low, high))
                        bodies.append(body)
                        rarely_binding.append(id(component) in rare)
        rows = self.affine(range(len(bodies)), bodies, len(bodies))
        low, high = np.array(limits, float).reshape(-1, 2).T - rows.constant
        lower, upper, integer = domains_of(self.variables)
        return Program(
            lower=lower,
            upper=upper,
            integer=integer,
            linked=self._marked(
                [[x] for block in self.blocks if (x := block.component(SIZES)) is not None]
            ),
            follows=self._marked(each.follows_binaries for each in terms),
            rarely_used=self._marked(each.rarely_used for each in terms),
            last_resort=self._marked(each.last_resort for each in terms),
            first_on_ties=self._marked(each.used_first_on_ties for each in terms),
            last_on_ties=self._marked(each.used_last_on_ties for each in terms),
            matrix=rows.matrix,
            row_lower=np.where(np.isnan(low), -np.inf, low),
            row_upper=np.where(np.isnan(high), np.inf, high),
            rarely_binding=np.array(rarely_binding, bool),
            injection=injection,
        )

    def _marked(self, groups: Iterable[list[Any]]) -> Mask:
        marked = np.zeros(self.size, bool)
        for components in groups:
            for component in components:
                marked[self.spans[component.name]] = True
        return marked
