"""The dashboard's page and files. They are public, so they hold no data."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from nextfreq.errors import NotFound
from nextfreq_service.web.assets import STATIC, plotly_script

router = APIRouter(include_in_schema=False)

# Stated here because Windows' registry may call JavaScript plain text, which browsers refuse to run.
MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
FILES = {file.name: file for file in [*STATIC.iterdir(), plotly_script()] if file.suffix in MEDIA_TYPES}
HEADERS = {
    # plotly writes inline styles, and saves a picture through a blob.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@router.get("/")
def dashboard(request: Request) -> Response:
    return _serve(FILES["index.html"], request)


@router.get("/static/{name}")
def static_file(name: str, request: Request) -> Response:
    if name not in FILES:
        raise NotFound("the dashboard has no such file")
    return _serve(FILES[name], request)


def _serve(file: Path, request: Request) -> Response:
    response = FileResponse(
        file, headers=HEADERS, media_type=MEDIA_TYPES[file.suffix], stat_result=file.stat()
    )
    if request.headers.get("if-none-match") == response.headers["etag"]:
        return Response(status_code=304, headers=HEADERS)
    return response
