"""This module compiles a program to a C function with one pointer for each group of inputs, then of outputs.

Kernels take the code by its address, and so are compiled once for all formulas. Every input is read before any output
is written, so an output may overwrite an input.
"""

import ctypes
import struct
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import cpu_target

from deterministic._formulas.program import UNCHANGED, Program
from deterministic._runtime.errors import miscompiled

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_CALLS = {"power": "pow", "exp": "exp", "log": "log", "sqrt": "sqrt"}
_TESTS = {"if_less": "olt", "if_equal": "oeq"}
_BIASED = "double 0x43380000000003FF"
_LONGEST_BLOCK = 400  # LLVM's compile time grows faster than the length of a block.
_MOST_OPTIMISED = 6000  # Past this many steps times vectors, optimising costs more time than it is likely to save.
_compiling = threading.Lock()


class _LlvmWriter:
    """This class writes a program as LLVM text. Each entry of the `wide` groups is a vector of `lanes` numbers."""

    def __init__(self, program: Program, lanes: int, wide: tuple[int, ...]) -> None:
        self.program, self.lanes, self.wide = program, lanes, wide if lanes > 1 else ()
        self.lines: list[str] = []
        self.declared: set[str] = set()
        # The key is a step's index, and whether it is wanted as a vector.
        self.values: dict[tuple[int, bool], str] = {}
        self.is_vector: list[bool] = []

    def llvm_type(self, vector: bool) -> str:
        return f"<{self.lanes} x double>" if vector else "double"

    def emit(self, instruction: str) -> str:
        if len(self.lines) % _LONGEST_BLOCK == 0:
            self.lines.append(f"br label %b{len(self.lines)}\nb{len(self.lines)}:")
        name = f"%v{len(self.lines)}"
        self.lines.append(instruction if instruction.startswith("store") else f"{name} = {instruction}")
        return name

    def pointer(self, group: int, index: int) -> str:
        return self.emit(
            f"getelementptr double, ptr %g{group}, i64 {index * (self.lanes if group in self.wide else 1)}"
        )

    def value(self, k: int, vector: bool) -> str:
        """Return LLVM's name for the value of step `k`. An input is loaded, or a scalar broadcast, on first use."""
        if (k, vector) not in self.values:
            step, llvm_type = self.program.steps[k], self.llvm_type(vector)
            if vector and not self.is_vector[k]:
                first = self.emit(f"insertelement {llvm_type} poison, double {self.value(k, False)}, i32 0")
                name = self.emit(
                    f"shufflevector {llvm_type} {first}, {llvm_type} poison, <{self.lanes} x i32> zeroinitializer"
                )
            elif step[0] == "input":
                name = self.emit(f"load {llvm_type}, ptr {self.pointer(*step[1:])}, align 8")
            else:
                name = "0x" + struct.pack(">d", float.fromhex(step[1])).hex()
            self.values[k, vector] = name
        return self.values[k, vector]

    def operation(self, name: str, operands: list[str], vector: bool) -> str:
        llvm_type = self.llvm_type(vector)
        if name in _INSTRUCTIONS:
            return self.emit(f"{_INSTRUCTIONS[name]} {llvm_type} {operands[0]}, {operands[1]}")
        if name in _CALLS:
            function = f"{llvm_type} @llvm.{_CALLS[name]}.{f'v{self.lanes}' * vector}f64"
            self.declared.add(f"declare {function}({', '.join([llvm_type] * len(operands))})")
            return self.emit(f"call {function}({', '.join(f'{llvm_type} {operand}' for operand in operands)})")
        if name == "two_to_the":  # Adding 1.5 x 2^52 + 1023 puts the result's exponent field into the lowest bits.
            integer = llvm_type.replace("double", "i64")
            offset, places = (
                f"<{', '.join([each] * self.lanes)}>" if vector else each.split()[1] for each in (_BIASED, "i64 52")
            )
            biased = self.operation("add", [operands[0], offset], vector)
            bits = self.emit(f"bitcast {llvm_type} {biased} to {integer}")
            return self.emit(f"bitcast {integer} {self.emit(f'shl {integer} {bits}, {places}')} to {llvm_type}")
        if name == "weigh":
            product = self.operation("multiply", operands, vector)
            return self.operation("if_equal", [operands[0], "zeroinitializer", "zeroinitializer", product], vector)
        test = self.emit(f"fcmp {_TESTS[name]} {llvm_type} {operands[0]}, {operands[1]}")
        return self.emit(
            f"select {llvm_type.replace('double', 'i1')} {test}, {llvm_type} {operands[2]}, {llvm_type} {operands[3]}"
        )

    def outputs(self) -> Iterator[tuple[int, int, int]]:
        for group, steps in enumerate(self.program.outputs, len(self.program.inputs)):
            yield from ((group, index, k) for index, k in enumerate(steps) if k != UNCHANGED)

    def text(self) -> str:
        for k, (name, *operands) in enumerate(self.program.steps):
            if name in ("input", "number"):
                self.is_vector.append(name == "input" and operands[0] in self.wide)
                continue
            self.is_vector.append(vector := any(self.is_vector[operand] for operand in operands))
            self.values[k, vector] = self.operation(name, [self.value(operand, vector) for operand in operands], vector)
        results = [(group, index, self.value(k, group in self.wide)) for group, index, k in self.outputs()]
        for group, index, value in results:
            self.emit(f"store {self.llvm_type(group in self.wide)} {value}, ptr {self.pointer(group, index)}, align 8")
        pointers = ", ".join(f"ptr %g{k}" for k in range(len(self.program.inputs) + len(self.program.outputs)))
        return "\n".join([*self.declared, f"define void @program({pointers}) {{", *self.lines, "ret void", "}"])


class MachineCode:
    """This object owns a compiled program, whose `address` can be called for as long as the object lives."""

    def __init__(self, program: Program, lanes: int, wide: tuple[int, ...], optimised: bool) -> None:
        self.program, self.lanes, self.wide = program, lanes, wide
        cpu_target.target_context.refresh()  # This sets LLVM up, with the maths library.
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(
            cpu=llvm.get_host_cpu_name() if numba.config.CPU_NAME is None else numba.config.CPU_NAME,
            features=get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES,
            opt=2 * optimised,
            reloc="static" if target.name.startswith("x86") else "default",
            jit=True,
        )
        self._engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(_LlvmWriter(program, lanes, wide).text()), machine
        )
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("program")

    def __call__(self, *groups: Any) -> list[Any]:
        """Run the code from Python. Each group, in and out, has the shape [entry], or [entry, lane] if it is wide."""
        arrays = [np.array(group, float, order="C") for group in groups]
        for group, steps in enumerate(self.program.outputs, len(groups)):
            arrays.append(np.empty((len(steps), self.lanes) if group in self.wide else len(steps)))
        ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(self.address)(*(array.ctypes.data for array in arrays))
        return arrays[len(groups) :]


def _check_lanes(code: MachineCode) -> None:
    """Raise an error unless every lane of the vector code agrees with scalar code on random inputs."""
    program, rng = code.program, np.random.default_rng(0)
    inputs = [rng.random((size, code.lanes) if k in code.wide else size) for k, size in enumerate(program.inputs)]
    vector_outputs, scalar_code = code(*inputs), MachineCode(program, 1, (), optimised=False)
    for lane in range(code.lanes):
        scalar_outputs = scalar_code(*(group[:, lane] if group.ndim == 2 else group for group in inputs))
        for actual, expected in zip(vector_outputs, scalar_outputs):
            if not np.allclose(
                actual[:, lane] if actual.ndim == 2 else actual, expected, rtol=1e-12, atol=0, equal_nan=True
            ):
                raise miscompiled()


@cache
def _compiled(program: Program, lanes: int, wide: tuple[int, ...]) -> MachineCode:
    code = MachineCode(program, lanes, wide, len(program.steps) * -(-lanes // 8) <= _MOST_OPTIMISED)
    if lanes > 1:
        _check_lanes(code)
    return code


def machine_code(program: Program, lanes: int = 1, wide: tuple[int, ...] = ()) -> MachineCode:
    """Compile `program`, once per process. `wide` numbers the groups, inputs first, that are vectors of `lanes`."""
    with _compiling:
        return _compiled(program, lanes, wide)
