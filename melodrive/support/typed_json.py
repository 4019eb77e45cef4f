"""Reads JSON as the types that a dataclass declares. No value is taken on trust."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from enum import EnumType
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

#: Takes a value of JSON, and raises ValueError or TypeError if that is of another type.
_Reader = Callable[[Any], Any]


class _Field(NamedTuple):
    name: str
    read: _Reader
    has_default: bool
    #: None or an empty tuple, if its type allows for that, and otherwise MISSING.
    nothing: object


def number(value: object) -> float | None:
    """The value, if it is a number of a sane size."""
    return float(value) if isinstance(value, int | float) and abs(value) < 1e15 else None


def arguments_for(kind: type, record: Mapping[str, Any]) -> dict[str, Any] | None:
    """A field that is absent or damaged is empty or has its default. If it cannot, return None."""
    arguments = {}
    for name, read, has_default, nothing in _fields_of(kind):
        try:
            arguments[name] = read(record[name])
        except (KeyError, TypeError, ValueError):
            if nothing is not MISSING:
                arguments[name] = nothing
            elif not has_default:
                return None
    return arguments


@cache
def _fields_of(kind: type) -> list[_Field]:
    return [
        _Field(x.name, _reader(x.type), x.default is not MISSING, _nothing(x.type))
        for x in fields(kind)
        if x.default_factory is MISSING
    ]


def _nothing(kind: Any) -> object:
    inner = get_args(kind)
    return None if NoneType in inner else () if ... in inner else MISSING


def _reader(kind: Any) -> _Reader:
    inner = get_args(kind)
    if get_origin(kind) is UnionType:
        read = _reader(inner[0])
        return lambda value: None if value is None else read(value)
    if get_origin(kind) is tuple and inner[-1] is ...:
        read = _reader(inner[0])
        return lambda values: tuple(map(read, _checked(values, list | tuple)))
    if get_origin(kind) is tuple:
        readers = [_reader(each) for each in inner]
        return lambda values: tuple(
            read(each) for read, each in zip(readers, _checked(values, list | tuple), strict=True)
        )
    if isinstance(kind, EnumType):
        return kind
    if kind is float:
        # JSON has no NaN, and null is written in its place.
        return lambda value: math.nan if value is None else _checked(number(value), float)
    if kind is int:
        return lambda value: round(_checked(number(value), float))
    return lambda value: _checked(value, kind)


def _checked(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError
    return value
