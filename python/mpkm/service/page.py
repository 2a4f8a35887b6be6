"""The page's HTTP server."""
import contextlib
import io
import re
import secrets
import wave
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from .. import SAMPLE_RATE, ArgumentError, Error
from .household import Household
from .lessons import Lessons
from .options import Address
from .output import say

STATIC = Path(__file__).with_name("static")
# These hold nothing of the user's, and so need no token.
FILES = {"/": "index.html", "/page.css": "page.css", "/page.js": "page.js"}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy":
        "default-src 'none'; script-src 'self'; style-src 'self'; "
        "connect-src 'self'; media-src blob:; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
MAX_REQUEST_BYTES = 4096


def read_token(path: Path | None) -> str:
    """The file's token, or a new one, which a missing file gets."""
    token = secrets.token_urlsafe(24)
    if not path:
        return token
    with contextlib.suppress(FileExistsError):
        path.touch(0o600, exist_ok=False)
        path.write_text(f"{token}\n")
    token = path.read_text("utf-8-sig", errors="replace").strip()
    if not re.fullmatch(r"[A-Za-z0-9_-]{16,256}", token):
        raise ArgumentError(f"{path}: a token is 16 to 256 letters, digits, "
                            "'-' or '_'; delete the file to get a new one")
    return token


def _field(request: Any, name: str, *kinds: type) -> Any:
    if (not isinstance(request, dict) or name not in request
            or type(request[name]) not in kinds):
        raise ArgumentError(f"the request has no valid {name}")
    return request[name]


class Page:
    def __init__(self, household: Household) -> None:
        self.lessons = Lessons(household)
        self._household = household
        self._token = read_token(household.options.token_file)

    @contextlib.asynccontextmanager
    async def serve(self, address: Address) -> AsyncIterator[None]:
        app = web.Application(middlewares=[self._guard],
                              client_max_size=MAX_REQUEST_BYTES)
        app.add_routes([
            *(web.get(path, self._file) for path in FILES),
            web.get("/api/state", self._state),
            web.get(r"/api/audio/{number:\d{1,18}}", self._audio),
            web.post("/api/{edit:teach|undo|rename|remove}", self._edit)])
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1,
                               keepalive_timeout=30)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, *address).start()
            except OSError as error:
                raise Error(f"cannot listen on {address}: {error}") from None
            say(f"the page is at http://{Address(*runner.addresses[0][:2])}/"
                f"#token={self._token}")
            yield
        finally:
            await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request,
                     handler: Handler) -> web.StreamResponse:
        """A browser sends a cookie for any site, but this header for none."""
        given = ascii(request.headers.get("Authorization"))
        response: web.StreamResponse
        if request.path in FILES or secrets.compare_digest(
                given, ascii(f"Bearer {self._token}")):
            try:
                response = await handler(request)
            except Error as error:
                response = web.json_response({"error": str(error)}, status=400)
        else:
            response = web.json_response(
                {"error": "this needs the page's token: open the address that "
                          "mpkm-wyoming printed when it started"},
                status=401, headers={"WWW-Authenticate": "Bearer"})
        response.headers.update(HEADERS)
        return response

    async def _file(self, request: web.Request) -> web.StreamResponse:
        return web.FileResponse(STATIC / FILES[request.path])

    async def _state(self, request: web.Request) -> web.Response:
        return web.json_response(
            await self._household.edit(self.lessons.describe))

    async def _audio(self, request: web.Request) -> web.Response:
        command = self.lessons.find(int(request.match_info["number"]))
        data = io.BytesIO()
        with wave.open(data, "wb") as file:
            file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
            file.writeframes(command.recording)
        return web.Response(body=data.getvalue(), content_type="audio/wav")

    async def _edit(self, request: web.Request) -> web.Response:
        try:
            body = await request.json()
        except (ValueError, LookupError, RecursionError):
            raise ArgumentError("the request is not JSON") from None
        edits: dict[str, Callable[[], None]] = {
            "teach": lambda: self.lessons.teach(
                _field(body, "number", int),
                _field(body, "label", str, type(None))),
            "undo": lambda: self.lessons.undo(_field(body, "number", int)),
            "rename": lambda: self.lessons.rename(
                _field(body, "label", str), _field(body, "new_label", str)),
            "remove": lambda: self.lessons.remove(_field(body, "label", str)),
        }
        await self._household.edit(edits[request.match_info["edit"]])
        return await self._state(request)
