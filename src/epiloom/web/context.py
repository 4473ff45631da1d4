"""What a route may ask for: the site, the visitor, their language, and the operator's consent."""

import secrets
from functools import cache
from typing import Annotated, Literal

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from epiloom.reports.language import Language
from epiloom.service.site import Site

LANGUAGE_COOKIE = "epiloom_lang"
_language = cache(Language)


# All are async, or each would cost a trip to a thread.
async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


async def _visitor(request: Request) -> str:
    return str(request.state.visitor)


async def _say(request: Request, lang: Literal["en", "ru"] | None = None) -> Language:
    return language_of(request, lang)


def language_of(request: Request, asked: str | None) -> Language:
    liked = asked or request.cookies.get(LANGUAGE_COOKIE) or request.headers.get("accept-language")
    return _language("ru" if (liked or "").lower().startswith("ru") else "en")


async def _operator(
    request: Request,
    given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> None:
    token = request.app.state.access.token
    if token and not secrets.compare_digest(
        (given.credentials if given else "").encode(), token.encode()
    ):
        raise HTTPException(
            401,
            "Changing the shared data needs the operator's token.",
            {"WWW-Authenticate": "Bearer"},
        )


TheSite = Annotated[Site, Depends(_site)]
Visitor = Annotated[str, Depends(_visitor)]
Say = Annotated[Language, Depends(_say)]
OPERATOR_ONLY = Depends(_operator)  # for `dependencies` of a route that writes shared data
