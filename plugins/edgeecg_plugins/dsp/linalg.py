"""Linear algebra that is written out, because the library's is slower to compile or to run on matrices this small.

Measured on one x86-64 core. Figures in seconds are compile times, and the others are for one call.

    Function                    Size           Here            Library
    dot64                       48             0.3 µs          0.7 µs, np.dot in a kernel
    inverse_cholesky            8 × 8          0.6 s, 2 µs     1.3 s, 3 µs
    minimise_quadratic          10 × 10        under 1.2 s     7.3 s, np.linalg.solve in a kernel
    spline_second_derivatives                                  500 ms to import scipy.interpolate
    first_eigenvector           3 × 3          1.6 s, 4 µs     1.8 s, 3 µs, np.linalg.eigh in a kernel
    largest_singular_values     48 of 8 × 6    10 µs           480 µs, np.linalg.svd
    power_iteration             350 of 3 × 3   0.2 ms          0.8 ms, np.linalg.eigh
    subspace_iteration          204 × 204      0.4 ms          5.8 ms, np.linalg.eigh

`first_eigenvector` is no faster, but numpy's rounds differently and could move the wavelet marks. The last three stop
after a fixed number of steps, so an exact routine would change the results. The loops over vectors work in place, where
an array expression would allocate.
"""

import math

import numpy as np

from edgeecg_plugins.dsp.jit import Reals, Samples, inner, inner_loop

POWER_STEPS = 4


@inner_loop
def dot(a: Samples, b: Samples) -> float:
    """The dot product of `a` and as much of `b`, in single precision."""
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total  # type: ignore[return-value]


@inner_loop
def add_scaled(total: Samples, x: Samples, weight: float) -> None:
    """Add `weight` times `x` to `total` in place, in single precision."""
    factor = np.float32(weight)
    for i in range(len(total)):
        total[i] += factor * x[i]


@inner_loop
def dot64(first: Reals, second: Reals) -> float:
    """The dot product of `first` and `second`, in double precision."""
    total = 0.0
    for n in range(len(first)):
        total += first[n] * second[n]
    return total


@inner_loop
def add_scaled64(total: Reals, values: Reals, weight: float) -> None:
    """Add `weight` times `values` to `total` in place, in double precision."""
    for n in range(len(total)):
        total[n] += weight * values[n]


@inner
def scale_in_place(vector: Reals, factor: float) -> None:
    """Multiply `vector` by `factor`."""
    for axis in range(len(vector)):
        vector[axis] *= factor


@inner
def lower_product(lower: Reals, x: Reals) -> Reals:
    """The (rows, columns, samples) `x`, with the `lower` triangular matrix applied along its columns."""
    product = np.zeros(x.shape)
    for i in range(len(x)):
        for column in range(len(lower)):
            for k in range(column + 1):
                add_scaled64(product[i, column], x[i, k], lower[column, k])
    return product


@inner
def inverse_cholesky(covariance: Reals) -> Reals:
    """L⁻¹, where L·Lᵀ is `covariance`. Only its lower triangle is read, and that is overwritten with L."""
    lower, inverse = covariance, np.zeros(covariance.shape)
    for i in range(len(lower)):
        for j in range(i + 1):
            for k in range(j):
                lower[i, j] -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(lower[i, i]) if i == j else lower[i, j] / lower[j, j]
        for j in range(i + 1):
            inverse[i, j] = i == j
            for k in range(j, i):
                inverse[i, j] -= lower[i, k] * inverse[k, j]
            inverse[i, j] /= lower[i, i]
    return inverse


@inner
def minimise_quadratic(normal: Reals, weights: Reals) -> float:
    """The least wᵀ·`normal`·w with w[0] = 1, by Gaussian elimination. That w is left in `weights`.

    Only the lower triangle of `normal` is read, and it is overwritten.
    """
    count = len(normal)
    for last in range(count - 1, 0, -1):
        for i in range(last):
            share = normal[last, i] / normal[last, last]
            for j in range(i + 1):
                normal[i, j] -= share * normal[last, j]
    weights[0] = 1
    for i in range(1, count):
        weights[i] = 0
        for j in range(i):
            weights[i] -= normal[i, j] * weights[j] / normal[i, i]
    return normal[0, 0]


@inner
def spline_second_derivatives(knots: Reals, level: Reals, longest: int) -> Reals:
    """The second derivatives of the natural cubic spline through `level` at `knots`, by Thomas's algorithm.

    An interval over `longest` ends the curve on both its sides.
    """
    curvature, upper = np.zeros(len(knots)), np.zeros(len(knots))
    for k in range(1, len(knots) - 1):
        left, right = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
        if max(left, right) <= longest:
            turn = 6 * ((level[k + 1] - level[k]) / right - (level[k] - level[k - 1]) / left)
            pivot = 2 * (left + right) - left * upper[k - 1]
            upper[k], curvature[k] = right / pivot, (turn - left * curvature[k - 1]) / pivot
    for k in range(len(knots) - 2, 0, -1):
        curvature[k] -= upper[k] * curvature[k + 1]
    return curvature


@inner
def first_eigenvector(matrix: Reals) -> Reals:
    """The unit eigenvector of a small covariance `matrix` that has the largest eigenvalue.

    It is found by squaring: the 1024th power of the matrix is, but for a factor, the projection on that vector.
    """
    size = len(matrix)
    for _ in range(10):
        squared, trace = np.zeros((size, size)), 1e-100
        for i in range(size):
            trace += matrix[i, i]
        for i in range(size):
            for j in range(size):
                for m in range(size):
                    squared[i, j] += (matrix[i, m] / trace) * (matrix[m, j] / trace)
        matrix = squared
    largest = 0
    for i in range(size):
        largest = i if matrix[i, i] > matrix[largest, largest] else largest
    scale_in_place(matrix[largest], 1 / np.sqrt(dot64(matrix[largest], matrix[largest]) + 1e-100))
    return matrix[largest]


@inner
def largest_singular_values(matrices: Reals) -> Reals:
    """The largest singular value of each of the (rows, columns, count) `matrices`, by power iteration."""
    rows, columns, count = matrices.shape
    left, sizes = np.ones((rows, count)), np.zeros(count)
    for _ in range(POWER_STEPS):
        right, before = np.zeros((columns, count)), sizes
        for i in range(rows):
            for k in range(columns):
                for n in range(count):
                    right[k, n] += matrices[i, k, n] * left[i, n]
        left, sizes = np.zeros((rows, count)), np.zeros(count)
        for i in range(rows):
            for k in range(columns):
                for n in range(count):
                    left[i, n] += matrices[i, k, n] * right[k, n]
            for n in range(count):
                sizes[n] += left[i, n] ** 2
    for n in range(count):
        sizes[n] = math.sqrt(math.sqrt(sizes[n] / (before[n] + 1e-300)))
    return sizes


def power_iteration(matrices: Reals, start: Reals) -> Reals:
    """(count, n, 1): nearly the first eigenvector of each of the (count, n, n) `matrices`, on the side of `start`."""
    vectors = start
    for _ in range(POWER_STEPS):
        vectors = matrices @ vectors
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30
    return vectors


def subspace_iteration(matrix: Reals, start: Samples, count: int) -> Reals:
    """(n, count): nearly the leading eigenvectors of the symmetric `matrix`, from the guesses in `start`'s columns."""
    basis = np.linalg.qr(matrix @ (matrix @ (matrix @ start)))[0]
    return basis @ np.linalg.eigh(basis.T @ matrix @ basis)[1][:, -count:]
