"""Just enough algebra to write a MILP for SciPy."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


class Infeasible(Exception):
    pass


class Linear:
    """A constant plus a weighted sum of variables."""

    __array_ufunc__ = None  # so that a NumPy number times a Linear is a Linear

    def __init__(self, terms=(), constant=0.0):
        self.terms, self.constant = tuple(terms), constant

    def __add__(self, other):
        other = other if isinstance(other, Linear) else Linear(constant=other)
        return Linear(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor):
        return Linear(((i, a * factor) for i, a in self.terms), self.constant * factor)

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__


class Program:
    def __init__(self):
        self.columns, self.rows, self.solution = [], [], None

    def variable(self, low=0.0, high=np.inf, whole=False):
        self.columns.append((low, high, whole))
        return Linear([(len(self.columns) - 1, 1.0)])

    def at_most(self, left, right):
        self.rows.append((Linear() + left - right, -np.inf))

    def equal(self, left, right):
        self.rows.append((Linear() + left - right, 0.0))

    def minimise(self, objective):
        cells = [(r, i, a) for r, (row, _) in enumerate(self.rows) for i, a in row.terms]
        rows, columns, values = zip(*cells, strict=True)
        shape = (len(self.rows), len(self.columns))
        matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
        high = np.array([-row.constant for row, _ in self.rows])
        low = high + [slack for _, slack in self.rows]
        cost = np.zeros(len(self.columns))
        for i, a in objective.terms:
            cost[i] += a
        lower, upper, whole = np.array(self.columns, dtype=float).T
        result = milp(
            cost,
            constraints=LinearConstraint(matrix, low, high),
            bounds=Bounds(lower, upper),
            integrality=whole,
            options={"mip_rel_gap": 1e-8},
        )
        if result.status == 2:
            raise Infeasible
        assert result.status == 0, result.message
        self.solution = result.x
        return self.value(objective)

    def value(self, item):
        """The solved value of an expression, or an array of those of nested lists."""
        if isinstance(item, list):
            return np.array([self.value(each) for each in item], dtype=float)
        item = Linear() + item
        return item.constant + sum(a * self.solution[i] for i, a in item.terms)
