"""Starts the service's parts, and runs them until a signal comes."""
import asyncio
import contextlib
import ipaddress
import signal
import socket
from collections.abc import Callable

from .. import Error
from .command import Command
from .household import Household
from .options import Address, Options
from .output import say
from .relay import Peer, Relay

MAX_CLIENTS = 100


class Server:
    def __init__(self, household: Household,
                 on_command: Callable[[Command], None]) -> None:
        self._household = household
        self._on_command = on_command
        self._relays: dict[Relay, asyncio.Task[None]] = {}

    def accept(self, reader: asyncio.StreamReader,
               writer: asyncio.StreamWriter) -> None:
        # Refusing the newcomer would let idle clients shut everybody out.
        if len(self._relays) >= MAX_CLIENTS:
            say(f"more than {MAX_CLIENTS} clients: dropping the idlest")
            self._relays.pop(min(self._relays, key=Relay.urgency)).cancel()
        relay = Relay(self._household, Peer("a client", reader, writer),
                      self._on_command)

        def close(task: asyncio.Task[None]) -> None:
            self._relays.pop(relay, None)
            # close() would wait for ever for a client that does not read.
            writer.transport.abort()

        self._relays[relay] = asyncio.create_task(relay.run())
        self._relays[relay].add_done_callback(close)


async def announce(options: Options, addresses: list[Address]) -> object:
    """Home Assistant knows a device by its names, so they must not vary."""
    from wyoming.zeroconf import HomeAssistantZeroconf
    from zeroconf import Error as ZeroconfError

    for host, port in addresses:
        address = ipaddress.ip_address(host)
        if address.version == 4 and not address.is_loopback:
            name = f"{options.name}-{socket.gethostname().split('.')[0]}"
            try:
                zeroconf = HomeAssistantZeroconf(
                    port, name, None if address.is_unspecified else host)
                await zeroconf.register_server()
            except (OSError, ZeroconfError) as error:
                raise Error(f"cannot announce {name}: {error!r}") from None
            say(f"announced as {name}")
            return zeroconf
    raise Error("--zeroconf needs an IPv4 address that others can reach, "
                f"as with --uri tcp://0.0.0.0:{addresses[0].port}")


async def serve(options: Options) -> None:
    stopped = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)

    household = Household(options)
    async with contextlib.AsyncExitStack() as parts:
        server = Server(household, lambda command: None)
        if options.page:
            from .page import Page  # aiohttp takes memory, so only now
            page = Page(household)
            await parts.enter_async_context(page.serve(options.page))
            server = Server(household, page.lessons.add)

        try:
            door = await asyncio.start_server(server.accept, *options.uri)
        except OSError as error:
            raise Error(f"cannot listen on {options.uri}: {error}") from None
        parts.callback(door.close)
        addresses = [Address(*bound.getsockname()[:2])
                     for bound in door.sockets]
        announcement = options.zeroconf and await announce(options, addresses)
        say(f"listening on tcp://{addresses[0]}")
        await stopped.wait()
        del announcement
