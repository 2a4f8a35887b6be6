"""usage: declare.py HEADER OUTPUT

Turns the public headers into a module for cffi, so that no struct or
prototype is written a second time.
"""
import re
import sys
from pathlib import Path

import cffi  # type: ignore[import-untyped]


def declarations(header: Path, seen: set[Path]) -> str:
    """The header after those that it includes, without what cffi lacks."""
    if header in seen:
        return ""
    seen.add(header)
    text = re.sub(r"/\*.*?\*/", "", header.read_text("utf-8"), flags=re.S)
    included = "".join(
        declarations(header.with_name(name), seen)
        for name in re.findall(r"#include <mpkm/(.+)>", text))
    # Of the preprocessor, cffi knows only the definition of an integer.
    text = re.sub(r"^#(?!define \w+ \d+ *$).*", "", text, flags=re.M)
    return included + re.sub(r"MPKM_(API|BEGIN_DECLS|END_DECLS)", "", text)


if __name__ == "__main__":
    ffi = cffi.FFI()
    ffi.cdef(declarations(Path(sys.argv[1]), set()))
    ffi.cdef("void free(void *);")
    ffi.set_source("mpkm._declarations", None)
    ffi.emit_python_code(sys.argv[2])
