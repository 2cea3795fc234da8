"""Prefect's own pages, read-only. Only the requests that are named here are passed on."""

import re
from dataclasses import dataclass

import httpx
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

PAGES = "/v2"

_ID = "[0-9a-fA-F-]{36}"
_LISTED = "flows|flow_runs|task_runs|deployments|artifacts|logs|work_pools|work_queues|automations"
_READS = {
    "GET": [
        rf"{PAGES}(/[\w-]+(\.[\w-]+)*)*/?",
        "/ui-settings",
        "/api/(health|hello|version|admin/version)",
        f"/api/(flows|flow_runs|task_runs|deployments|artifacts)/{_ID}",
        f"/api/(flow_run_states|task_run_states)/({_ID})?",
        f"/api/flow_runs/{_ID}/(graph|graph-v2|logs/download)",
        f"/api/deployments/{_ID}/schedules",
        f"/api/ui/task_runs/{_ID}",
        r"/api/artifacts/[\w-]+/latest",
        "/api/events/filter/next",
    ],
    # Prefect takes its searches as POST.
    "POST": [
        f"/api/({_LISTED})/(filter|count|paginate)",
        "/api/(flow_runs|task_runs)/history",
        "/api/flow_runs/lateness",
        "/api/artifacts/latest/(filter|count)",
        "/api/events/(filter|count-by/(day|time|event|resource))",
        "/api/ui/flow_runs/(history|count-task-runs)",
        "/api/ui/flows/(count-deployments|next-runs)",
        "/api/ui/task_runs/(count|dashboard/counts)",
    ],
}
# Every page asks for the server's settings. It gets only those that it needs.
_SETTINGS = {"server": {"analytics_enabled": False, "ui": {"show_promotional_content": False}}}
_POLICY = (
    "default-src 'self' data: blob:; script-src 'self' 'unsafe-eval' 'unsafe-inline' blob:; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'"
)
# Added to each page: a way back, and no menu item for a page whose every request is refused.
_UNREAD = ("blocks", "variables", "concurrency-limits")
_ADDED = (
    "<style>"
    + ", ".join(f'li:has(> a[href="{PAGES}/{page}"])' for page in _UNREAD)
    + " { display: none; }</style>"
    '<a href="/" style="position: fixed; left: .75rem; bottom: 3.5rem; z-index: 50; '
    'padding: .4rem .8rem; color: #fff; background: #14508c; border-radius: 4px; font-size: 14px">'
    "Back to gridsettle</a>"
).encode()

router = APIRouter(include_in_schema=False)


@dataclass(frozen=True)
class Upstream:
    """The workspace's own Prefect server."""

    origin: str
    secret: str


def is_a_read(method: str, path: str) -> bool:
    return any(re.fullmatch(pattern, path, re.ASCII) for pattern in _READS.get(method, ()))


async def _pass_on(request: Request) -> Response:
    upstream: Upstream | None = request.app.state.upstream
    if (request.method, path := request.scope["path"]) == ("GET", "/api/admin/settings"):
        return JSONResponse(_SETTINGS)
    if not is_a_read(request.method, path):
        return JSONResponse({"detail": "Prefect's pages are read-only here."}, 403)
    if upstream is None:
        raise HTTPException(404, "This console has no Prefect server of its own.")
    name, _, password = upstream.secret.partition(":")
    try:
        # It is plain HTTP on loopback, and reading the certificate authorities would slow each request.
        async with httpx.AsyncClient(trust_env=False, verify=False, timeout=30) as client:
            answer = await client.request(
                request.method,
                upstream.origin + path,
                params=request.url.query,
                content=await request.body(),
                headers={
                    "Content-Type": "application/json",
                    "Accept": request.headers.get("Accept", "*/*"),
                },
                auth=(name, password),
            )
    except httpx.HTTPError:
        raise HTTPException(503, "The Prefect server does not answer. Try again.") from None
    if path == "/ui-settings":
        ours = {"api_url": f"{str(request.base_url).rstrip('/')}/api", "auth": None}
        return JSONResponse(answer.json() | ours | {"v1_base_url": None, "available_uis": ["v2"]})
    headers = {"Content-Security-Policy": _POLICY}
    if path.startswith(f"{PAGES}/assets/"):
        headers["Cache-Control"] = "private, max-age=86400"
    if answer.is_redirect:
        headers["Location"] = f"{PAGES}/runs"
    kind, content = answer.headers.get("Content-Type"), answer.content
    if kind and kind.startswith("text/html"):
        content = content.replace(b"</body>", _ADDED + b"</body>")
    return Response(content, answer.status_code, headers, kind)


for _path in ("/api/{rest:path}", "/ui-settings", PAGES, PAGES + "/{rest:path}"):
    router.add_api_route(_path, _pass_on, methods=["GET", "POST", "PUT", "PATCH", "DELETE"])
