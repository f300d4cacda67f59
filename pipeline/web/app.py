"""The pages as one FastAPI app, which Airflow's API server mounts at /emptyshelf."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, RedirectResponse
from starlette.exceptions import HTTPException

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.library_messages import from_library
from pipeline.presentation.templates import STYLES
from pipeline.web.access import logged_in, refuse_cross_site
from pipeline.web.orders import routes as orders
from pipeline.web.pages import path, render
from pipeline.web.quality import routes as quality
from pipeline.web.worklist import routes as worklist

_STATIC = {file.name: file for file in (*(Path(__file__).parent / "static").iterdir(), *STYLES.iterdir())}
_HEADERS = {
    # Even data that slipped past the templates' escaping could neither run nor call another host.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}

# Airflow leaves a plugin's routes public. The generated API pages would escape these dependencies.
app = FastAPI(dependencies=[logged_in, Depends(refuse_cross_site)], openapi_url=None)
app.include_router(worklist.router, prefix="/worklist")
app.include_router(orders.router, prefix="/orders")
app.include_router(quality.router, prefix="/quality")


@app.get("/")
def home(request: Request) -> Response:
    return RedirectResponse(path(request, "worklist"))


@app.get("/static/{name}")
def static(name: str) -> Response:
    """A route, since a mounted folder would be served without a login."""
    if name not in _STATIC:
        raise HTTPException(404)
    return FileResponse(_STATIC[name])


@app.middleware("http")
async def _add_headers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await call_next(request)
    response.headers.update(_HEADERS)
    return response


@app.middleware("http")
async def _redirect_by_path(
    request: Request, call_next: Callable[[Request], Awaitable[Response]]
) -> Response:
    """FastAPI redirects /worklist/ to /worklist on the request's Host, which a proxy may have rewritten."""
    response = await call_next(request)
    if location := response.headers.get("location"):
        response.headers["location"] = urlsplit(location)._replace(scheme="", netloc="").geturl()
    return response


@app.exception_handler(HTTPException)
def _refused(request: Request, error: HTTPException) -> Response:
    if error.status_code != 401:
        return _error_page(request, error.status_code, from_library(error.detail))
    # Still a refusal, but a browser goes on to the login and comes back.
    airflow_root = request.scope["root_path"].rpartition("/")[0]
    wanted = request.url.path + (request.url.query and f"?{request.url.query}")
    back = wanted if request.method == "GET" else path(request, "home")
    login = f"{airflow_root}/api/v2/auth/login?{urlencode({'next': back})}"
    return Response(tr("Log in to Airflow first."), 401, {"Refresh": f"0; url={login}"}, "text/plain")


@app.exception_handler(RequestValidationError)
def _malformed(request: Request, error: RequestValidationError) -> Response:
    faults = (f"{fault['loc'][-1]}: {from_library(fault['msg'])}." for fault in error.errors())
    return _error_page(request, 422, " ".join(faults))


@app.exception_handler(EmptyshelfError)
def _failed(request: Request, error: EmptyshelfError) -> Response:
    return _error_page(request, 400 if error.exit_status == 2 else 503, str(error))


def _error_page(request: Request, status: int, message: str) -> Response:
    return render(request, "error.html", status, message=message)
