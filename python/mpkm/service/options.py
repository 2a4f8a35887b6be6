"""The command line."""
import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from .. import __version__

LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}"


@dataclass(frozen=True)
class Options:
    model: Path
    upstream: Address
    uri: Address
    tag: bool
    gate: bool
    guests: float | None
    threshold: float
    encoder: str | None
    page: Address | None
    token_file: Path | None
    zeroconf: bool
    name: str
    timeout: float


def _address(text: str) -> Address:
    whole = f"{LOOPBACK}:{text}" if text.isdigit() else text
    try:
        url = urlsplit(whole if "://" in whole else f"tcp://{whole}")
        if (url.scheme in ("tcp", "http") and url.hostname
                and url.port is not None and url.hostname.encode("idna")):
            return Address(url.hostname, url.port)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"{text!r} is neither tcp://HOST:PORT, HOST:PORT nor a port")


def _number(least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not (least <= float(text) <= most and math.isfinite(float(text))):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a number from {least} to {most}")
        return float(text)
    return number


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mpkm-wyoming", allow_abbrev=False,
        description="Says who spoke, in front of a Wyoming speech-to-text "
                    "server. It prints a line of JSON for each command.")
    add = parser.add_argument
    add("--version", action="version", version=f"%(prog)s {__version__}")
    add("--model", required=True, type=Path, metavar="FILE",
        help="the voices; the file is followed, and need not exist yet")
    add("--upstream", required=True, type=_address, metavar="tcp://HOST:PORT",
        help="the speech-to-text server")
    add("--uri", type=_address, default=f"tcp://{LOOPBACK}:10301",
        metavar="tcp://HOST:PORT",
        help="where to listen (default: %(default)s)")
    add("--tag", action="store_true",
        help='put "[name] " before the transcript')
    add("--gate", action="store_true",
        help="give an empty transcript unless the speaker is named")
    rule = parser.add_mutually_exclusive_group().add_argument
    rule("--threshold", type=_number(-1, 1), default=0.0, metavar="SCORE",
         help="name a speaker from this score up (default: 0)")
    rule("--guests", type=_number(0, 1), metavar="SHARE",
         help="name the likeliest speaker, expecting this share of commands "
              "from guests; 0.1 suits a home")
    add("--encoder", metavar="FILE.onnx",
        help="the speaker encoder of a new model, or where the model's own "
             'is; "none" does without it')
    add("--page", type=_address, metavar="[HOST:]PORT",
        help="serve the page that enrols and corrects, and keep recent "
             "commands in memory for it")
    add("--token-file", type=Path, metavar="FILE",
        help="keep the page's token here, so that it outlasts a restart")
    add("--zeroconf", action="store_true",
        help="announce the service to Home Assistant")
    add("--name", default="mpkm",
        help="the name that Home Assistant shows (default: %(default)s)")
    add("--timeout", type=_number(0.1, 3600), default=60.0, metavar="SECONDS",
        help="end a connection on which nothing happens (default: 60)")
    return parser


def parse_options() -> Options:
    parser = make_parser()
    options = Options(**vars(parser.parse_args()))
    if options.token_file and not options.page:
        parser.error("--token-file needs --page")
    if options.gate and options.guests == 0:
        parser.error("--guests 0 names everybody, so --gate would stop nobody")
    if options.uri == options.upstream:
        parser.error(f"--uri and --upstream are both {options.uri}")
    return options
