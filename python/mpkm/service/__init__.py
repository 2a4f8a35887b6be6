"""mpkm-wyoming: says who spoke, in front of a speech-to-text server.

The command's flags and output are kept between releases. These modules are
not an interface.
"""
import asyncio
import ctypes

from .. import Error
from .options import parse_options
from .output import lines, messages, say

M_ARENA_MAX = -8


def main() -> int:
    options = parse_options()
    # glibc would keep a heap for each thread, and each at its largest.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_ARENA_MAX, 1)
    lines.start()
    messages.start()
    try:
        from .server import serve
        asyncio.run(serve(options))
    except ModuleNotFoundError as error:
        say(f"{error}: install mpkm[wyoming]")
    except (Error, OSError) as error:
        say(str(error))
    else:
        return 0
    finally:
        lines.flush()
        messages.flush()
    return 2
