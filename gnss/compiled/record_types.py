"""How Numba sees a `gnss.compiled.record.Record`: as an address, with each field at a fixed offset from it.

NumPy's own records will not do. They cannot hold an array of booleans, and each shape of array in them is a type of
its own, for which every formula would be compiled again.
"""

import ctypes
import hashlib
import operator
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array


def scalar_type(kind: type) -> Any:
    return from_dtype(np.dtype(kind))


class Exported(ctypes.Structure):
    """Offers its memory as a buffer. Numba tells such arguments by their class, and all others by slow look-ups."""

    _numba_type_: ClassVar["RecordType"]
    __hash__ = object.__hash__


typeof_impl.register(Exported)(lambda record, context: record._numba_type_)


class ArrayType(types.Type):  # type: ignore[misc]
    """Of a field. A kernel gets an ordinary array that owns nothing."""

    def __init__(self, dtype: np.dtype[Any], shape: tuple[int, ...]) -> None:
        self.shape, self.item_bytes = shape, dtype.itemsize
        self.seen_as = types.Array(from_dtype(dtype), len(shape), "C")
        super().__init__(f"{dtype}{shape}")


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, layout: tuple[tuple[str, Any, int], ...], size: int) -> None:
        self.fields, self.size = {field: (kind, offset) for field, kind, offset in layout}, size
        # A kernel in the cache is found by this name, which must therefore change with the layout.
        super().__init__(f"{name}_{hashlib.sha256(repr(layout).encode()).hexdigest()[:8]}")


class RowsType(types.Type):  # type: ignore[misc]
    def __init__(self, row: RecordType, count: int) -> None:
        self.row, self.count = row, count
        super().__init__(f"{row}[{count}]")


register_model(RecordType)(models.OpaqueModel)
register_model(RowsType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        kind, _ = record.fields.get(name, (None, 0))
        return kind.seen_as if isinstance(kind, ArrayType) else kind


@unbox(RecordType)  # type: ignore[untyped-decorator]
def _address(record: RecordType, instance: Any, c: Any) -> Any:
    buffer = cgutils.alloca_once(c.builder, c.pyapi.py_buffer_t)
    failed = cgutils.is_not_null(c.builder, c.pyapi.get_buffer(instance, buffer))
    address = c.builder.load(c.builder.bitcast(buffer, cgutils.voidptr_t.as_pointer()))  # A buffer's first member.
    return NativeValue(address, is_error=failed, cleanup=lambda: c.pyapi.release_buffer(buffer))


@lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, record: RecordType, address: Any, name: str) -> Any:
    kind, offset = record.fields[name]
    address = cgutils.gep_inbounds(builder, address, offset)
    if isinstance(kind, RecordType | RowsType):
        return address
    if not isinstance(kind, ArrayType):
        return context.unpack_value(builder, kind, builder.bitcast(address, context.get_data_type(kind).as_pointer()))
    return _array_at(context, builder, kind, address)


def _array_at(context: Any, builder: Any, kind: ArrayType, address: Any) -> Any:
    array = context.make_array(kind.seen_as)(context, builder)
    strides = np.empty(kind.shape, f"V{kind.item_bytes}").strides
    shape, strides = ([cgutils.intp_t(each) for each in sizes] for sizes in (kind.shape, strides))  # type: ignore[assignment]
    populate_array(array, builder.bitcast(address, array.data.type), shape, strides, kind.item_bytes, None)
    return array._getvalue()


@lower_setattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (record, given), (address, value) = signature.args, arguments
    kind, offset = record.fields[name]
    address = cgutils.gep_inbounds(builder, address, offset)
    if isinstance(kind, RecordType):
        cgutils.raw_memmove(builder, address, value, cgutils.intp_t(kind.size), 1)
    elif isinstance(kind, ArrayType):
        if given != kind.seen_as:
            raise TypeError(f"{name} takes a contiguous array of its own kind and shape, and not {given}")
        source = context.make_array(given)(context, builder, value)
        count = cgutils.intp_t(int(np.prod(kind.shape)))
        count = builder.select(builder.icmp_signed("<", source.nitems, count), source.nitems, count)
        cgutils.raw_memmove(builder, address, source.data, count, kind.item_bytes)
    else:
        pointer = builder.bitcast(address, context.get_data_type(kind).as_pointer())
        context.pack_value(builder, kind, context.cast(builder, value, given, kind), pointer)


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _row_type(context: Any) -> Callable[[Any, Any], Any]:
    return lambda rows, index: rows.row if isinstance(rows, RowsType) and isinstance(index, types.Integer) else None


@lower_builtin(operator.getitem, RowsType, types.Integer)  # type: ignore[untyped-decorator]
def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (rows, given), (address, index) = signature.args, arguments
    index = context.cast(builder, index, given, types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, cgutils.intp_t(rows.count))
    return builder.gep(address, [builder.mul(index, cgutils.intp_t(rows.row.size))])


def overwrite(record: Any, source: Any) -> None:
    """Copies one record into another of its kind. It serves where no assignment can: for a row, or an argument."""
    record.data[:] = source.data


@type_callable(overwrite)  # type: ignore[untyped-decorator]
def _overwrite_type(context: Any) -> Callable[[Any, Any], Any]:
    return lambda record, source: types.none if isinstance(record, RecordType) and record == source else None


@lower_builtin(overwrite, RecordType, RecordType)  # type: ignore[untyped-decorator]
def _overwrite(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cgutils.raw_memmove(builder, *arguments, cgutils.intp_t(signature.args[0].size), 1)
    return context.get_dummy_value()


def as_floats(record: Any) -> Any:
    """A record that holds nothing but floats, as a row of them."""
    return np.frombuffer(record.data)


@type_callable(as_floats)  # type: ignore[untyped-decorator]
def _floats_type(context: Any) -> Callable[[Any], Any]:
    return lambda record: types.float64[::1] if isinstance(record, RecordType) else None


@lower_builtin(as_floats, RecordType)  # type: ignore[untyped-decorator]
def _floats(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _array_at(context, builder, ArrayType(np.dtype(float), (signature.args[0].size // 8,)), arguments[0])
