"""Loads and evaluates a field that hypercross has saved, with NumPy alone. docs/files.md defines the functions.

    import hypercross
    u = hypercross.load("u.npz")
    u([0.5, 0.25])                   # one point
    u(np.random.rand(1000, 2))       # the last index of an array of points is the axis
"""

import re

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

FORMAT_VERSION = 1
# A point this far outside an axis, as a share of its length, is taken to be on the face.
ROUNDING = 1e-12


def legendre(t, degree):
    """[point, k]: the Legendre polynomials that are orthonormal on [0, 1]."""
    return legvander(2 * t - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def alpert(degree):
    def on_halves(t):
        """[point, half · (degree + 1) + k]: the orthonormal Legendre polynomials of each half of [0, 1]."""
        upper = t >= 0.5
        values = np.sqrt(2) * legendre(2 * t - upper, degree)
        return np.hstack([values * ~upper[:, None], values * upper[:, None]])

    # Project the polynomials up to degree 2 · degree + 1 on the halves, and orthonormalise them in order.
    nodes, weights = leggauss(2 * degree + 2)
    t = np.r_[nodes + 1, nodes + 3] / 4
    projections = on_halves(t).T * np.r_[weights, weights] @ legendre(t, 2 * degree + 1)
    wavelets = np.linalg.qr(projections)[0][:, degree + 1 :]
    wavelets *= np.sign(on_halves(np.ones(1)) @ wavelets)

    def functions(level, index, t):
        return legendre(t, degree) if level == 0 else 2 ** ((level - 1) / 2) * on_halves(t) @ wavelets

    return functions


def sign_monomial(degree):
    def functions(level, index, t):
        factor = np.where(t < 0.5, 1, -1)[:, None] * 2 ** ((level - 1) / 2) if level > 0 else 1
        return factor * (2 * t[:, None] - 1) ** np.arange(degree + 1)

    return functions


def lagrange(degree, periodic):
    """Hats at degree 1."""

    def functions(level, index, t):
        if level == 0:
            values = np.ones_like(t) if periodic else t if index else 1 - t
        elif degree == 1:
            values = 1 - abs(2 * t - 1)
        else:
            values = 4 * t * (1 - t)
            for up in range(1, min(degree - 1, level)):
                # The end of the support of the ancestor `up` levels above that its child does not share.
                is_lower_half = (index >> (up - 1)) % 2 == 0
                zero = (((index >> up) + is_lower_half) << up) - index
                values = values * (t - zero) / (0.5 - zero)
        return values[:, None]

    return functions


class Axis:
    """The functions of one axis: `basis` is the family's name, such as Alpert<3>."""

    def __init__(self, basis, degree, bounds, periodic):
        self.lower, self.length, self.periodic = float(bounds[0]), float(bounds[1] - bounds[0]), periodic
        family = re.sub(r"<\d+>$", "", basis)
        self.scale = self.length**-0.5 if family == "Alpert" else 1
        if family == "Alpert":
            self.functions = alpert(degree)
        elif family == "SignMonomial":
            self.functions = sign_monomial(degree)
        elif family in ("Hat", "Lagrange"):
            self.functions = lagrange(degree, periodic)
        else:
            raise ValueError(f"the basis {basis} is not one that hypercross ships: add its functions to this module")

    def unit(self, x):
        """The coordinates x, scaled to [0, 1]."""
        s = (x - self.lower) / self.length
        inside = abs(s - 0.5) <= 0.5 + ROUNDING
        if not np.all(np.isfinite(s) if self.periodic else inside):
            raise ValueError(f"a point lies outside the axis {self.lower}..{self.lower + self.length}")
        return np.where(inside, s.clip(0, 1), s % 1)

    def node(self, level, index, s):
        """Whether each unit coordinate is in the support of a node, and [point, mode]: its functions there."""
        count, first = (2 ** (level - 1), index) if level > 0 else (1, 0)
        inside = np.minimum(np.floor(s * count), count - 1) == first
        return inside, self.scale * self.functions(level, index, s[inside] * count - first)


class PolynomialAxis:
    """An axis of Legendre, Hermite or Normal, whose levels are degrees."""

    def __init__(self, basis, bounds, periodic):
        self.basis, self.interval = basis, Axis("Alpert", 0, bounds, periodic)
        self.centre, self.width = float(bounds[0] + bounds[1]) / 2, float(bounds[1] - bounds[0]) / 2

    def unit(self, x):
        """The coordinates x, scaled to [−1, 1], or to centre 0 and width 1."""
        return 2 * self.interval.unit(x) - 1 if self.basis == "Legendre" else (x - self.centre) / self.width

    def node(self, degree, index, s):
        """As for Axis. By the recurrence s φₙ = bₙ₊₁ φₙ₊₁ + bₙ φₙ₋₁."""
        n = np.arange(1, degree + 1)
        if self.basis == "Legendre":
            current, steps = np.full_like(s, (2 * self.width) ** -0.5), n / np.sqrt(4 * n * n - 1)
        elif self.basis == "Hermite":
            current, steps = np.exp(-s * s / 2) / np.pi**0.25 / self.width**0.5, np.sqrt(n / 2)
        else:
            current, steps = np.ones_like(s), np.sqrt(n)
        before = 0
        for b in steps:
            before, current = b * current, (s * current - before) / b
        return np.ones(len(s), bool), current[:, None]


def make_axis(basis, bounds, periodic):
    if basis in ("Legendre", "Hermite", "Normal"):
        return PolynomialAxis(basis, bounds, periodic)
    degree = re.search(r"<(\d+)>$", basis)
    return Axis(basis, int(degree[1]) if degree else 1, bounds, periodic)


class Field:
    """A saved field. Call it with points to get its values; where it jumps, they are the limits from above."""

    def __init__(self, arrays):
        version = arrays["format_version"].item()
        if version > FORMAT_VERSION:
            raise ValueError(f"the file has format version {version}: take this module from a later release")
        basis = arrays["basis"].item()
        basis = basis.decode() if isinstance(basis, bytes) else basis
        self.bounds, self.cells = arrays["bounds"], arrays["cells"]
        if "coefficients_re" in arrays:
            raise ValueError("the field is complex: save its parts `re` and `im` as fields of their own")
        self.coefficients = arrays["coefficients"]
        names = basis[1:-1].split(", ") if basis.startswith("[") else [basis] * len(self.bounds)
        self.axes = [make_axis(*axis) for axis in zip(names, self.bounds, arrays["periodic"])]

    def __call__(self, points):
        points = np.asarray(points, dtype=float)
        if points.shape[-1:] != (len(self.axes),):
            raise ValueError(f"points of the shape {points.shape} do not end in {len(self.axes)} coordinates")
        units = [axis.unit(x) for axis, x in zip(self.axes, points.reshape(-1, len(self.axes)).T)]
        values = np.zeros(len(units[0]))

        def add(cells, reached, factors):
            """Adds the `cells`, which share their first nodes, at the points `reached` in the supports of those."""
            axis = len(factors)
            if axis == len(self.axes):
                block = np.tensordot(factors[0], self.coefficients[cells[0]], 1)
                for factor in factors[1:]:
                    block = np.einsum("pm,pm...->p...", factor, block)
                values[reached] += block
                return
            nodes = self.cells[cells, axis]
            for level, index in np.unique(nodes, axis=0).astype(int).tolist():
                inside, factor = self.axes[axis].node(level, index, units[axis][reached])
                if inside.any():
                    same = (nodes == (level, index)).all(1)
                    add(cells[same], reached[inside], [earlier[inside] for earlier in factors] + [factor])

        add(np.arange(len(self.cells)), np.arange(len(values)), [])
        return values.reshape(points.shape[:-1])[()]


def load(path):
    """The field that `Field::save` wrote to `path`."""
    with np.load(path) as arrays:
        return Field(arrays)
