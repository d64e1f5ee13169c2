"""How each kind of value is written as strict JSON, and checked on the way back."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from nac_graph._types import Array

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


def exactly(kind: type) -> Codec:
    """An integer, a truth value or text."""
    return Codec(kind, lambda value: expect(value, kind))


def optional(codec: Codec) -> Codec:
    """The same, or None."""
    return Codec(
        lambda value: None if value is None else codec.encode(value),
        lambda value: None if value is None else codec.decode(value),
    )


def sequence_of(codec: Codec, container: type = list) -> Codec:
    """A list or a tuple."""
    return Codec(
        lambda values: [codec.encode(value) for value in values],
        lambda values: container(map(codec.decode, expect(values, list))),
    )


def mapping_of(codec: Codec) -> Codec:
    """A dictionary with text keys."""
    return Codec(
        lambda values: {key: codec.encode(value) for key, value in values.items()},
        lambda values: {key: codec.decode(value) for key, value in expect(values, dict).items()},
    )


def array_of(kind: type, ndim: int) -> Codec:
    """An array of `int` or `float`, as nested lists."""

    def decode(values: Any) -> Array:
        array = np.array(expect(values, list), float if kind is float else None)
        if array.ndim != ndim or (array.size and array.dtype.kind != np.dtype(kind).kind):
            raise ValueError(f"expected a {ndim}-dimensional array of {kind.__name__}")
        return array.astype(kind, copy=False)

    return Codec(_encode_array, decode)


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


NUMBER = Codec(_encode_number, _decode_number)
NAME = Codec(_encode_name, _decode_name)
