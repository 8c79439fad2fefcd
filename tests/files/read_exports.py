"""Reads the files of the last test in exports.rs, from the current folder, with NumPy, SciPy and VTK."""

import csv

import numpy as np
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

BOUNDS = np.array([[-1, 2], [0, 0.5], [1, 5], [-3, -2]])
THROUGH = [0.3, 0.2, 4.0, -2.5]
NAME = "ρ <\"a\", 'b'> & _c"


def check(axes, points, values):
    """The points, one a row, span the box along the axes, and the values are the polynomial's there."""
    assert_allclose(np.c_[points.min(0), points.max(0)], BOUNDS[axes], atol=1e-14)
    x = np.tile(THROUGH, (len(points), 1))
    x[:, axes] = points
    a, b, c, d = x.T
    assert_allclose(values, a * a + 10 * b - a * c * c + b * c * d, rtol=0, atol=1e-11)


for stem, shape in [("3", (7,)), ("02", (7, 11)), ("201", (5, 4, 3))]:
    axes = [int(axis) for axis in stem]

    reader = vtkXMLImageDataReader()
    reader.SetFileName(f"{stem}.vti")
    reader.Update()
    image = reader.GetOutput()
    assert image.GetDimensions()[: len(axes)] == shape
    points = np.array([image.GetPoint(n) for n in range(image.GetNumberOfPoints())])
    check(axes, points[:, : len(axes)], vtk_to_numpy(image.GetPointData().GetArray(NAME)))

    arrays = np.load(f"{stem}.npz")
    mesh = np.meshgrid(*(arrays[name] for name in "xyz"[: len(axes)]), indexing="ij")
    assert arrays["values"].shape == shape
    check(axes, np.stack(mesh, -1).reshape(-1, len(axes)), arrays["values"].ravel())
    assert_array_equal(np.load(f"{stem}.npy"), arrays["values"])

    table = np.loadtxt(f"{stem}.csv", delimiter=",", skiprows=1, encoding="utf-8")
    check(axes, table[:, :-1], table[:, -1])
    assert_array_equal(table[:, -1], arrays["values"].ravel())
    with open(f"{stem}.csv", encoding="utf-8", newline="") as file:
        assert next(csv.reader(file)) == [f"x{axis}" for axis in axes] + [NAME]

assert_array_equal(scipy.io.mmread("matrix.mtx").toarray(), [[1 / 3, 0, -1e-300], [0, 2, 0]])

field = dict(np.load("field.npz"))
assert (field["format_version"], field["basis"], field["degree"]) == (1, "Alpert<2>", 2)
assert_array_equal(field["bounds"], BOUNDS)
assert not field["periodic"].any() and not field["cells"][0].any()
assert field["coefficients"].shape == (len(field["cells"]), 3, 3, 3, 3)
# The first block holds the coefficients of the Legendre polynomials that are orthonormal on the box.
x = np.array([0.7, 0.1, 2.0, -2.2])
width = BOUNDS[:, 1] - BOUNDS[:, 0]
legendre = np.polynomial.legendre.legvander(2 * (x - BOUNDS[:, 0]) / width - 1, 2) * np.sqrt([1, 3, 5] / width[:, None])
assert_allclose(np.einsum("ijkl,i,j,k,l", field["coefficients"][0], *legendre), 0.49 + 1 - 2.8 - 0.44, atol=1e-11)

np.savez("again.npz", **field)
np.savez_compressed("compressed.npz", **field)
retyped = dict(field, cells=field["cells"].tolist(), basis=field["basis"].astype("U40"), format_version=1)
np.savez("retyped.npz", note="more arrays do no harm", **retyped)
