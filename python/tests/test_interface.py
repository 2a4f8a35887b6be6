"""Whatever tests/abi/python.txt lists is still there.

MPKM_RECORD_INTERFACE=1 adds today's interface to that file.
"""
import dataclasses
import inspect
import os

import mpkm
from mpkm.service.options import make_parser


def describe_function(name, function):
    """A line for each parameter, so that a new one changes no old line."""
    yield f"function {name}"
    for index, one in enumerate(inspect.signature(function).parameters
                                .values()):
        place = "keyword" if one.kind == one.KEYWORD_ONLY else index
        default = "" if one.default is one.empty else f"={one.default!r}"
        yield f"parameter {name} {place} {one.name}{default}"


def describe_class(name, kind):
    yield from (f"class {name} {base.__name__}" for base in kind.__mro__[1:])
    if dataclasses.is_dataclass(kind):
        yield from (f"field {name}.{field.name}"
                    for field in dataclasses.fields(kind))
        return
    for key, member in vars(kind).items():
        if isinstance(member, property):
            yield f"field {name}.{key}"
        elif key == "__init__" or not key.startswith("_"):
            yield from describe_function(f"{name}.{key}", getattr(kind, key))


def describe():
    for name in mpkm.__all__:
        value = getattr(mpkm, name)
        if inspect.isclass(value):
            yield from describe_class(name, value)
        elif inspect.isfunction(value):
            yield from describe_function(name, value)
        else:
            yield f"name {name}"
    for action in make_parser()._actions:
        value = "" if action.nargs == 0 else "="
        yield from (f"flag {flag}{value}" for flag in action.option_strings)


def test_no_name_disappears(checkout, start, home):
    service = start(home)
    service.say(b"")
    now = {*describe(), *(f"output {key}" for key in service.line())}
    path = checkout / "tests/abi/python.txt"
    promised = set(path.read_text().splitlines())
    if os.environ.get("MPKM_RECORD_INTERFACE"):
        promised |= now
        path.write_text("".join(f"{line}\n" for line in sorted(promised)))
    assert "parameter verify 2 rate" in promised
    assert not promised - now, "gone or changed"
    assert not now - promised, "new: record it with MPKM_RECORD_INTERFACE=1"
