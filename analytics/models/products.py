"""The one matrix product behind the engine's networks and template matching, for use in compiled functions.

The matrices are too small for BLAS, which copies them first, and Numba's own loops keep no sums in registers. So the
innermost step is written with LLVM's vector types, which LLVM turns into any processor's instructions.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from analytics.compiled import compilable

# The result's shape must be a multiple of these.
ROWS, COLUMNS = 10, 16
# As many rows as the vector registers hold. Each sum is made in the same order with either.
_TILE_ROWS = ROWS if binding.get_host_cpu_features().get("avx512f") else ROWS // 2
_MATRIX = types.float32[:, ::1]


@compilable
def add_products(sums: np.ndarray, weights: np.ndarray, source: np.ndarray, starts: np.ndarray) -> None:
    """`sums[row, column] += weights[tap, row] * source.flat[starts[tap] + column]`, over all taps.

    The stretches of `source` may overlap, so a convolution needs no copy of its windows.
    """
    rows, columns = sums.shape
    fits = rows % ROWS == columns % COLUMNS == 0 and weights.shape[0] == len(starts) and weights.shape[1] == rows
    for start in starts:
        fits &= 0 <= start <= source.size - columns
    if not fits:
        raise ValueError("The matrices do not fit one another.")
    for row in range(0, rows, _TILE_ROWS):
        for column in range(0, columns, COLUMNS):
            _add_tile(sums, weights, source, starts, row, column)


@compilable
def correlate(signal: np.ndarray, kernel: np.ndarray, count: int) -> np.ndarray:
    """`count` values of the sum of `kernel[tap] * signal[at + tap]`. The kernel's length is a multiple of ROWS.

    The signal must go on for ROWS + COLUMNS values after the last that counts.
    """
    # Each row of the product takes every tenth tap.
    width, starts = count + ROWS + -(count + ROWS) % COLUMNS, np.empty(len(kernel) // ROWS, np.intp)
    for tap in range(len(starts)):
        starts[tap] = tap * ROWS
    sums, result = np.zeros((ROWS, width), np.float32), np.zeros(count, np.float32)
    add_products(sums, kernel.reshape(len(starts), ROWS), signal.reshape(1, len(signal)), starts)
    for row in range(ROWS):
        for at in range(count):
            result[at] += sums[row, at + row]
    return result


def _type_tile(typing: Any, sums: Any, weights: Any, source: Any, starts: Any, row: Any, column: Any) -> Any:
    return types.void(_MATRIX, _MATRIX, _MATRIX, types.intp[::1], types.intp, types.intp), _build_tile


def _build_tile(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[ir.Value]) -> ir.Value:
    sums, weights, source, starts = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
    )
    row, column = arguments[4:]
    vector, lanes = ir.VectorType(ir.FloatType(), COLUMNS), ir.VectorType(ir.IntType(32), COLUMNS)
    rows = [builder.add(row, row.type(offset)) for offset in range(_TILE_ROWS)]

    def place(matrix: Any, first: ir.Value, second: ir.Value) -> ir.Value:
        return builder.gep(
            matrix.data, [builder.add(builder.mul(first, builder.extract_value(matrix.shape, 1)), second)]
        )

    def as_vector(pointer: ir.Value) -> ir.Value:
        return builder.bitcast(pointer, vector.as_pointer())

    targets = [as_vector(place(sums, each, column)) for each in rows]
    totals = [cgutils.alloca_once_value(builder, builder.load(target, align=4)) for target in targets]
    with cgutils.for_range(builder, starts.nitems) as taps:
        start = builder.add(builder.load(builder.gep(starts.data, [taps.index])), column)
        values = builder.load(as_vector(builder.gep(source.data, [start])), align=4)
        for each, total in zip(rows, totals, strict=True):
            weight = builder.insert_element(vector(None), builder.load(place(weights, taps.index, each)), row.type(0))
            product = builder.fmul(builder.shuffle_vector(weight, weight, lanes(None)), values, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
    for total, target in zip(totals, targets, strict=True):
        builder.store(builder.load(total), target, align=4)
    return context.get_dummy_value()


_add_tile: Any = intrinsic(_type_tile)
