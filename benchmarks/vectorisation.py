"""Whether the compiler turned the hot loops into vector instructions."""

import re

import numba

import extgrid
from benchmarks.timing import header, row
from extgrid.curves import binary, hilbert, peano, skilling
from extgrid.kernels import streams
from extgrid.sequences import van_der_corput

# Each kernel, and an operation that occurs only in its hot loop.
KERNELS = {
    "Random bits within a cell": (streams.jitter, "mul"),
    "Nested scrambling, base 2": (van_der_corput._scramble_bits, "mul"),
    "Butz's algorithm": (hilbert._walk, "shl"),
    "Skilling's algorithm": (skilling._walk, "xor"),
    "Bit transposition": (binary._corners_to_cells, "shl"),
    "Peano's mirroring": (peano._mirror, "xor"),
}


def hot_loops() -> None:
    for curve in ("hilbert", "hilbert-skilling", "peano"):
        extgrid.sample(10, 8, curve=curve)
    header("Kernel", "Widest vectors in its hot loop")
    for name, (kernel, operation) in KERNELS.items():
        cached = kernel.dispatcher  # Its code cannot be inspected, so it is compiled again.
        fresh = numba.njit(cached.signatures[0], error_model="numpy")(cached.py_func)
        vectors = re.findall(rf"= {operation}[ a-z]* <(\d+) x i(\d+)>", fresh.inspect_llvm(fresh.signatures[0]))
        widest = max(((int(lanes), int(bits)) for lanes, bits in vectors), default=None)
        row(name, "{} × {} bits".format(*widest) if widest else "**not vectorised**")
