"""A reference lets compiled functions hand a large named tuple on as one pointer.

Numba otherwise copies every word of every array in the tuple into each call, and compiling all those copies takes
most of the wait for a first run. A reference is read like its tuple, by the names of its fields. A field that is a
named tuple itself is a reference again.
"""

import hashlib
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, register_model

_OWNERS = ("meminfo", "parent")  # A reference only borrows its arrays, so it leaves these fields of theirs empty.


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        digest = hashlib.sha256(str(record).encode()).hexdigest()[:12]
        super().__init__(f"{record.instance_class.__name__}_{digest}")


def _kind_of_reference(kind: Any) -> Any:
    return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        fields = kind.record.fields
        return _kind_of_reference(kind.record[fields.index(name)]) if name in fields else None


def _read(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    """Load a value word by word, and tell LLVM that no word ever changes, so that it can keep them out of loops."""
    layout = pointer.type.pointee
    if not isinstance(layout, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value, model = layout(None), kind and context.data_model_manager[kind]
    skipped = [model.get_field_position(name) for name in _OWNERS] if isinstance(kind, types.Array) else []
    for k in range(len(layout.elements)):
        if k not in skipped:
            inner = kind[k] if isinstance(kind, types.BaseTuple) else None
            word = _read(context, builder, inner, cgutils.gep_inbounds(builder, pointer, 0, k))
            value = builder.insert_value(value, word, k)
    return value


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: Any, reference: Any, name: str) -> Any:
    index = kind.record.fields.index(name)
    field, pointer = kind.record[index], cgutils.gep_inbounds(builder, reference, 0, index)
    return pointer if isinstance(field, types.BaseNamedTuple) else _read(context, builder, field, pointer)


@intrinsic
def _refer_to(typing: Any, record: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        if record == numba.none:
            return given[0]
        # The pointer is read back after a fence, so that no read through it can move ahead of the tuple's writing.
        slot = cgutils.alloca_once_value(builder, cgutils.alloca_once_value(builder, given[0]))
        builder.fence("seq_cst")
        return builder.load_atomic(slot, "seq_cst", context.get_abi_sizeof(slot.type.pointee))

    return _kind_of_reference(record)(record), write


@intrinsic
def _whole(typing: Any, reference: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _read(context, builder, reference.record, given[0])

    return reference.record(reference), write


# refer_to(record) returns a reference to a named tuple, or None for None. Call it once for each record, at the top of
# a kernel and outside any loop. The reference lasts until that kernel returns.
refer_to: Any = _refer_to
whole: Any = _whole  # whole(reference) returns the named tuple itself.
