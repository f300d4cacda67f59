"""Who is asking, by Airflow's login, and which stores they may see."""

from dataclasses import dataclass
from typing import Annotated

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.configuration import conf
from fastapi import Depends, HTTPException, Request

from pipeline.language import tr
from pipeline.web.origins import is_from_own_page

STORE_ROLE = "store:"
EVERY_STORE = "*"
BUYER_ROLE = "buyer"
BASE_URL = conf.get("api", "base_url", fallback="")
_NIGHTLY = DagDetails(id="emptyshelf_nightly")


@dataclass(frozen=True)
class Viewer:
    name: str
    stores: frozenset[str] | None  # None for every store.
    can_record: bool
    can_order: bool

    def may_see(self, store: str) -> bool:
        return self.stores is None or store in self.stores

    def require(self, store: str) -> None:
        if not self.may_see(store):
            raise HTTPException(403, tr("Your login does not cover this store."))


def _viewer(request: Request, user: GetUserDep) -> Viewer:
    """Roles such as `store:12` name a login's stores. Without one, its rights on the nightly DAG decide."""
    roles = [getattr(role, "name", role) for role in getattr(user, "roles", None) or ()]
    stores = frozenset(role.removeprefix(STORE_ROLE) for role in roles if role.startswith(STORE_ROLE))
    manager = get_auth_manager()
    if stores:
        covered = None if EVERY_STORE in stores else stores
        found = Viewer(user.get_name(), covered, can_record=True, can_order=BUYER_ROLE in roles)
    elif manager.is_authorized_dag(method="GET", details=_NIGHTLY, user=user):
        can_edit = manager.is_authorized_dag(method="PUT", details=_NIGHTLY, user=user)
        found = Viewer(user.get_name(), None, can_record=can_edit, can_order=can_edit or BUYER_ROLE in roles)
    else:
        raise HTTPException(
            403,
            tr("Your login covers no store. Ask for a role such as {store_role}12.", store_role=STORE_ROLE),
        )
    request.state.viewer = found
    return found


def refuse_cross_site(request: Request) -> None:
    """A browser sends the login cookie by itself, so a change must come from one of our own pages."""
    if request.method in ("GET", "HEAD") or request.headers.get("authorization", "").startswith("Bearer "):
        return
    if not is_from_own_page(request.headers, BASE_URL):
        raise HTTPException(
            403,
            tr(
                "This request did not come from an Emptyshelf page, so nothing was changed. If Airflow is "
                "behind a proxy, its option [api] base_url must be the address in your browser."
            ),
        )


logged_in = Depends(_viewer)
ViewerDep = Annotated[Viewer, logged_in]
