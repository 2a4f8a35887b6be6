"""mpkm-wyoming: says who spoke, in front of a speech-to-text server.

The command's flags and output are kept between releases. These modules are
not an interface.
"""
import asyncio
import ctypes
import logging
import resource
import warnings

from .. import Error
from .options import parse_options
from .output import LogHandler, lines, messages, say

M_ARENA_MAX = -8


def _prepare_process() -> None:
    # glibc would keep a heap for each thread, and each at its largest.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_ARENA_MAX, 1)
    # The usual limit is so low that idle connections could use it up.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    lines.start()
    messages.start()
    logging.getLogger().addHandler(LogHandler())
    warnings.showwarning = lambda message, *_, **__: say(str(message))


def main() -> int:
    options = parse_options()
    _prepare_process()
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
