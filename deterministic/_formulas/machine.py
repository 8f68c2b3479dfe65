"""A program as machine code: a C function with one pointer for each group of inputs, then of outputs.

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

from deterministic._formulas.program import Program
from deterministic._runtime.errors import miscompiled

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_CALLS = {"power": "pow", "exp": "exp", "log": "log", "sqrt": "sqrt"}
_TESTS = {"if_less": "olt", "if_equal": "oeq"}
_LONGEST_BLOCK = 400  # LLVM's time grows faster than the length of a block
_MOST_OPTIMISED = 6000  # steps times vectors; past that, optimising costs more time than it is likely to save
_compiling = threading.Lock()


class _Writer:
    """LLVM's text for a program. Each entry of the `wide` groups of inputs and outputs is `lanes` numbers long."""

    def __init__(self, program: Program, lanes: int, wide: tuple[int, ...]) -> None:
        self.program, self.lanes, self.wide = program, lanes, wide if lanes > 1 else ()
        self.lines: list[str] = []
        self.declared: set[str] = set()
        self.values: dict[tuple[int, bool], str] = {}  # by step, and whether as a vector
        self.is_vector: list[bool] = []

    def kind(self, vector: bool) -> str:
        return f"<{self.lanes} x double>" if vector else "double"

    def emit(self, instruction: str) -> str:
        if len(self.lines) % _LONGEST_BLOCK == 0:
            self.lines.append(f"br label %b{len(self.lines)}\nb{len(self.lines)}:")
        name = f"%v{len(self.lines)}"
        self.lines.append(instruction if instruction.startswith("store") else f"{name} = {instruction}")
        return name

    def place(self, group: int, index: int) -> str:
        return self.emit(
            f"getelementptr double, ptr %g{group}, i64 {index * (self.lanes if group in self.wide else 1)}"
        )

    def value(self, k: int, vector: bool) -> str:
        """Inputs are loaded, and numbers spread over the lanes, when first needed."""
        if (k, vector) not in self.values:
            step, kind = self.program.steps[k], self.kind(vector)
            if vector and not self.is_vector[k]:
                first = self.emit(f"insertelement {kind} poison, double {self.value(k, False)}, i32 0")
                name = self.emit(f"shufflevector {kind} {first}, {kind} poison, <{self.lanes} x i32> zeroinitializer")
            elif step[0] == "input":
                name = self.emit(f"load {kind}, ptr {self.place(*step[1:])}, align 8")
            else:
                name = "0x" + struct.pack(">d", float.fromhex(step[1])).hex()
            self.values[k, vector] = name
        return self.values[k, vector]

    def operation(self, name: str, given: list[str], vector: bool) -> str:
        kind = self.kind(vector)
        if name in _INSTRUCTIONS:
            return self.emit(f"{_INSTRUCTIONS[name]} {kind} {given[0]}, {given[1]}")
        if name in _CALLS:
            function = f"{kind} @llvm.{_CALLS[name]}.{f'v{self.lanes}' * vector}f64"
            self.declared.add(f"declare {function}({', '.join([kind] * len(given))})")
            return self.emit(f"call {function}({', '.join(f'{kind} {operand}' for operand in given)})")
        if name == "weigh":
            product = self.operation("multiply", given, vector)
            return self.operation("if_equal", [given[0], "zeroinitializer", "zeroinitializer", product], vector)
        test = self.emit(f"fcmp {_TESTS[name]} {kind} {given[0]}, {given[1]}")
        return self.emit(f"select {kind.replace('double', 'i1')} {test}, {kind} {given[2]}, {kind} {given[3]}")

    def outputs(self) -> Iterator[tuple[int, int, int]]:
        for group, steps in enumerate(self.program.outputs, len(self.program.inputs)):
            yield from ((group, index, k) for index, k in enumerate(steps))

    def text(self) -> str:
        for k, (name, *operands) in enumerate(self.program.steps):
            if name in ("input", "number"):
                self.is_vector.append(name == "input" and operands[0] in self.wide)
                continue
            self.is_vector.append(vector := any(self.is_vector[operand] for operand in operands))
            self.values[k, vector] = self.operation(name, [self.value(operand, vector) for operand in operands], vector)
        results = [(group, index, self.value(k, group in self.wide)) for group, index, k in self.outputs()]
        for group, index, value in results:
            self.emit(f"store {self.kind(group in self.wide)} {value}, ptr {self.place(group, index)}, align 8")
        pointers = ", ".join(f"ptr %g{k}" for k in range(len(self.program.inputs) + len(self.program.outputs)))
        return "\n".join([*self.declared, f"define void @program({pointers}) {{", *self.lines, "ret void", "}"])


class Code:
    """It can be called for as long as this object lives."""

    def __init__(self, program: Program, lanes: int, wide: tuple[int, ...], optimised: bool) -> None:
        self.program, self.lanes, self.wide = program, lanes, wide
        cpu_target.target_context.refresh()  # sets LLVM up, with the maths library
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(
            cpu=llvm.get_host_cpu_name() if numba.config.CPU_NAME is None else numba.config.CPU_NAME,
            features=get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES,
            opt=2 * optimised,
            reloc="static" if target.name.startswith("x86") else "default",
            jit=True,
        )
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_Writer(program, lanes, wide).text()), machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("program")

    def __call__(self, *groups: Any) -> list[Any]:
        """From Python. Each group is [place], or if wide [place, lane]."""
        arrays = [np.array(group, float, order="C") for group in groups]
        for group, steps in enumerate(self.program.outputs, len(groups)):
            arrays.append(np.empty((len(steps), self.lanes) if group in self.wide else len(steps)))
        ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(self.address)(*(array.ctypes.data for array in arrays))
        return arrays[len(groups) :]


def _check_lanes(code: Code) -> None:
    """Against code without vectors, one lane after another."""
    program, rng = code.program, np.random.default_rng(0)
    given = [rng.random((size, code.lanes) if k in code.wide else size) for k, size in enumerate(program.inputs)]
    together, plain = code(*given), Code(program, 1, (), optimised=False)
    for lane in range(code.lanes):
        alone = plain(*(group[:, lane] if group.ndim == 2 else group for group in given))
        for ours, right in zip(together, alone):
            if not np.allclose(ours[:, lane] if ours.ndim == 2 else ours, right, rtol=1e-12, atol=0, equal_nan=True):
                raise miscompiled()


@cache
def _compiled(program: Program, lanes: int, wide: tuple[int, ...]) -> Code:
    code = Code(program, lanes, wide, len(program.steps) * -(-lanes // 8) <= _MOST_OPTIMISED)
    if lanes > 1:
        _check_lanes(code)
    return code


def machine_code(program: Program, lanes: int = 1, wide: tuple[int, ...] = ()) -> Code:
    """Compiled once in a process. `wide` lists the groups, inputs first, that have so many `lanes`."""
    with _compiling:
        return _compiled(program, lanes, wide)
