"""The web server: on the loopback address only, and for its own page only."""

import asyncio
import base64
import hashlib
import os
import re
import socket
import threading
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import uvicorn
from shiny import App
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from estimation.app import layout
from estimation.app.blank_tables import COLUMNS, blank_table
from estimation.app.manual import part_of_manual
from estimation.app.visit import VISITS, server
from estimation.errors import InputError
from estimation.limits import MAX_BYTES
from estimation.messages import flag
from estimation.options.shared import FILE_OPTIONS
from estimation.reporting.folder import copy_name
from estimation.tables.source import Source, too_large

_HOST = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_OFFICE = "application/vnd.openxmlformats-officedocument"
_TYPES = {
    "report.html": "text/html",
    "report.docx": f"{_OFFICE}.wordprocessingml.document",
    "results.zip": "application/zip",
}
_POLICY_VIOLATION = 1008  # a WebSocket's code for closing, from RFC 6455


def serve(port: int, opens_browser: bool, announce: Callable[[str], None]) -> None:
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}).",
            "Give another, or leave out " + flag("--port") + ".",
        ) from None
    port = listener.getsockname()[1]
    address = f"http://{_HOST}:{port}/"
    os.environ["SHINY_OTEL_COLLECT"] = "none"
    page = App(layout.page(), server, static_assets={"/static": Path(__file__).parent / "static"})
    config = uvicorn.Config(
        _guarded(_routes(page), port, _policy(page.ui["html"])),
        log_level="warning",
        timeout_graceful_shutdown=2,
    )
    announce(f"The page is at {address}\nPress Ctrl-C to stop it.")
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _policy(html: str) -> str:
    """With it, the browser itself refuses any request to another place, and any other script."""
    allowed = ["'self'"]
    for inline_script in re.findall(r"<script>(.*?)</script>", html, re.DOTALL):
        digest = hashlib.sha256(inline_script.encode()).digest()
        allowed.append(f"'sha256-{base64.b64encode(digest).decode()}'")
    scripts = " ".join(allowed)
    return (
        f"default-src 'self'; script-src {scripts}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data:; font-src 'self' data:; frame-ancestors 'self'; form-action 'none'"
    )


def _routes(page: App) -> Starlette:
    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        yield
        await asyncio.sleep(0.3)  # the tabs have closed, and their runs are clearing up

    routes = [
        Route("/visit/{token}/upload/{slot}", _upload, methods=["POST"]),
        Route("/visit/{token}/{run}/{name}", _output),
        Route("/blank/{command}.xlsx", _blank_table),
        Route("/manual/{name:path}", _manual),
        # Shiny's own uploads go to disk, and are then known by a path that the browser can set.
        Mount("/session", _not_found()),
        Mount("/", page),
    ]
    return Starlette(routes=routes, lifespan=lifespan)


def _not_found() -> Response:
    return PlainTextResponse("This is gone. Run the analysis again.", 404)


async def _upload(request: Request) -> Response:
    visit = VISITS.get(request.path_params["token"])
    slot = request.path_params["slot"]
    if visit is None or slot not in (*FILE_OPTIONS, "saved"):
        return _not_found()
    name = copy_name(request.query_params.get("name", ""))
    refusal = PlainTextResponse(str(too_large(name)), 413)
    if int(request.headers.get("content-length", 0)) > MAX_BYTES:
        return refusal
    raw = bytearray()
    async for chunk in request.stream():
        raw += chunk
        if len(raw) > MAX_BYTES:
            return refusal
    visit.arrived[slot] = Source(name, bytes(raw))
    return PlainTextResponse("")


async def _output(request: Request) -> Response:
    visit = VISITS.get(request.path_params["token"])
    name = request.path_params["name"]
    if visit is None or name not in visit.outputs:
        return _not_found()
    return Response(visit.outputs[name], media_type=_TYPES[name])


def _blank_table(request: Request) -> Response:
    command = request.path_params["command"]
    if command not in COLUMNS:
        return PlainTextResponse("That analysis takes no table.", 404)
    return Response(blank_table(command), media_type=f"{_OFFICE}.spreadsheetml.sheet")


def _manual(request: Request) -> Response:
    part = part_of_manual(request.path_params["name"])
    if part is None:
        return PlainTextResponse("The manual has no such page.", 404)
    content, media_type = part
    return Response(content, media_type=media_type)


def _guarded(app: ASGIApp, port: int, policy: str) -> ASGIApp:
    """Refuse another site that calls this one, by its own name (DNS rebinding) or by ours."""
    hosts = {f"{host}:{port}".removesuffix(":80") for host in (_HOST, "localhost")}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS | {"Content-Security-Policy": policy})
            await send(message)

        if scope["type"] == "lifespan" or _is_from_this_page(scope, hosts):
            await app(scope, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        else:
            refusal = PlainTextResponse("This page answers only itself.", 403)
            await refusal(scope, receive, send)

    return guarded


def _is_from_this_page(scope: Scope, hosts: set[str]) -> bool:
    headers = Headers(scope=scope)
    host = headers.get("host")
    if host not in hosts:
        return False
    if headers.get("origin") not in (None, f"http://{host}"):
        return False
    from_another_site = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return scope["path"] == "/" or not from_another_site  # a link to the page itself does no harm
