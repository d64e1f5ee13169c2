"""How each kind of value is written as strict JSON, and checked on the way back.

A field's annotation says how it is stored, so changing a result's fields changes the format.
"""

import base64
import math
import zlib
from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields
from functools import cache
from types import NoneType
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from nac_graph._types import Array

IF_ANY = {"if any": True}  # marks a field that is stored only if it is not None
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}


class Codec(NamedTuple):
    """A pair of functions. `decode` raises `ValueError` or `TypeError` on a wrong value."""

    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


def expect(value: Any, *types: type) -> Any:
    """Return `value` if it has exactly one of these types, so that true is no integer."""
    if type(value) not in types:
        raise TypeError(f"expected {types[0].__name__}, found {type(value).__name__}")
    return value


@cache
def codec_for(hint: Any) -> Codec:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return parts[1]
    if NoneType in parts:
        encode, decode = codec_for(parts[0])
        return Codec(
            lambda value: None if value is None else encode(value),
            lambda value: None if value is None else decode(value),
        )
    if origin in (list, tuple):
        encode, decode = codec_for(parts[0])
        return Codec(
            lambda values: list(map(encode, values)),
            lambda values: origin(map(decode, expect(values, list))),
        )
    if origin is dict:
        encode, decode = codec_for(parts[1])
        return Codec(
            lambda values: {key: encode(value) for key, value in values.items()},
            lambda values: {key: decode(value) for key, value in expect(values, dict).items()},
        )
    if hint in (int, bool, str):
        return Codec(hint, lambda value: expect(value, hint))
    return {float: _NUMBER, Hashable: _NAME, Any: _NAME}.get(hint) or _record(hint)


def _record(cls: Any) -> Codec:
    """A dataclass, as an object with its fields. Keys that are not fields are ignored.

    Its `_conditions` say whether the parts agree, so that a loaded result cannot fail in a plot.
    """
    hints = get_type_hints(cls, include_extras=True)
    codecs = {field.name: codec_for(hints[field.name]) for field in fields(cls)}
    optional = {field.name for field in fields(cls) if field.metadata == IF_ANY}

    def encode(value: Any) -> dict[str, Any]:
        stored = {name: codec.encode(getattr(value, name)) for name, codec in codecs.items()}
        return {
            name: value
            for name, value in stored.items()
            if value is not None or name not in optional
        }

    def decode(stored: Any) -> Any:
        parts = {}
        for name, codec in codecs.items():
            if name not in expect(stored, dict) and name not in optional:
                raise ValueError(f"{name} is missing")
            try:
                parts[name] = codec.decode(stored.get(name))
            except (TypeError, ValueError, OverflowError) as error:
                raise ValueError(f"{name}: {error}") from error
        value = cls(**parts)
        for name, holds in value._conditions():
            if not holds:
                raise ValueError(f"{name} does not agree with the rest")
        return value

    return Codec(encode, decode)


def array_of(kind: type, ndim: int) -> Codec:
    """An array of `int` or `float`, as nested lists."""

    def decode(values: Any) -> Array:
        array = np.array(expect(values, list), float if kind is float else None)
        if array.ndim != ndim or (array.size and array.dtype.kind != np.dtype(kind).kind):
            raise ValueError(f"expected a {ndim}-dimensional array of {kind.__name__}")
        return array.astype(kind, copy=False)

    return Codec(_encode_array, decode)


def _decode_linkage(values: Any) -> Array:
    """A list without rows has lost its width."""
    rows = np.empty((0, 4)) if values == [] else array_of(float, 2).decode(values)
    if rows.shape[1] != 4:
        raise ValueError("expected four columns")
    return rows


def _encode_packed(table: Array) -> dict[str, Any]:
    packed = zlib.compress(np.ascontiguousarray(table, "<f4").tobytes(), 1)
    return {"shape": list(table.shape), "float32_zlib_base64": base64.b64encode(packed).decode()}


def _decode_packed(stored: Any) -> Array:
    shape = [expect(n, int) for n in expect(expect(stored, dict).get("shape"), list)]
    packed = base64.b64decode(expect(stored.get("float32_zlib_base64"), str))
    if len(shape) != 2 or min(shape) < 1:
        raise ValueError("expected the shape of a table")
    try:
        values = zlib.decompressobj().decompress(packed, 4 * math.prod(shape) + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    return np.frombuffer(values, "<f4").reshape(shape)


def _encode_array(array: Array) -> Any:
    special = ~np.isfinite(array)
    if not special.any():
        return array.tolist()
    values = array.astype(object)
    values[special] = [_encode_number(value) for value in array[special]]
    return values.tolist()


def _encode_number(number: Any) -> Any:
    value = number.item() if isinstance(number, np.generic) else number
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return None if math.isnan(value) else value


def _decode_number(value: Any) -> Any:
    if value is None:
        return math.nan
    if isinstance(value, str) and value in _INFINITIES:
        return _INFINITIES[value]
    return expect(value, float, int, bool)


def _encode_name(name: Any) -> Any:
    if name is None or type(name) in (str, int, bool):
        return name
    if isinstance(name, tuple):  # a list cannot be a name, so it is free to mean a tuple
        return [_encode_name(part) for part in name]
    if isinstance(name, np.generic) and name.dtype.kind in "biu":
        return name.item()
    if isinstance(name, float | np.floating):
        return float(name) if math.isfinite(name) else {"float": str(float(name))}
    return str(name)


def _decode_name(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_decode_name, value))
    if isinstance(value, dict):
        return float(value.get("float", ""))
    name: Hashable = expect(value, str, int, float, bool, type(None))
    return name


_NUMBER = Codec(_encode_number, _decode_number)
_NAME = Codec(_encode_name, _decode_name)
Integers = Annotated[Array, array_of(int, 1)]
Numbers = Annotated[Array, array_of(float, 1)]
IntegerTable = Annotated[Array, array_of(int, 2)]
NumberTable = Annotated[Array, array_of(float, 2)]
PackedTable = Annotated[Array, Codec(_encode_packed, _decode_packed)]  # too large for lists
Linkage = Annotated[Array, Codec(_encode_array, _decode_linkage)]
Names = Annotated[Array, codec_for(list[Hashable])]
Conditions = Iterator[tuple[str, bool]]
