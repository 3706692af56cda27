"""The site's back end on FastAPI. It shares no secret with the hub, and never sees a passphrase."""

import os
from pathlib import Path
from typing import Annotated

import jwt
import uvicorn
from fastapi import Cookie, FastAPI, Header, HTTPException, Request, Response
from fastapi.responses import FileResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

HUB = os.environ.get("SIGNALBOX_URL", "http://127.0.0.1:3421").rstrip("/")
APP = "notes"
HERE = Path(__file__).parent

# Cloudflare's bot checks may turn away the name that Python's own HTTP client gives itself.
keys = jwt.PyJWKClient(f"{HUB}/.well-known/jwks.json", headers={"user-agent": APP})
site = FastAPI()


def user_of(token: str) -> dict | None:
    """The user whose token this is, or nothing."""
    try:
        key = keys.get_signing_key_from_jwt(token)
        # The leeway is for a clock that is behind the hub's, to which a new token would seem to come from the future.
        claims = jwt.decode(token, key, algorithms=["EdDSA"], issuer=HUB, audience=APP, leeway=30)
    except jwt.PyJWKClientConnectionError:
        raise
    except jwt.PyJWTError:
        return None
    return {"id": claims["sub"], "name": claims["name"]}


@site.get("/config.json")
def config() -> dict:
    return {"url": HUB, "app": APP}


# The token comes in a header that no other site's form can send, so nobody can log a visitor in as someone else.
@site.post("/session", status_code=204)
def log_in(request: Request, response: Response, authorization: Annotated[str, Header()] = "") -> None:
    token = authorization.removeprefix("Bearer ")
    if not user_of(token):
        raise HTTPException(401)
    response.set_cookie("token", token, httponly=True, samesite="lax", secure=request.url.scheme == "https")


@site.delete("/session", status_code=204)
def log_out(response: Response) -> None:
    response.delete_cookie("token")


@site.get("/me")
def me(token: Annotated[str, Cookie()] = "") -> dict:
    if user := user_of(token):
        return user
    raise HTTPException(401)


@site.get("/account")
def account(token: Annotated[str, Cookie()] = "") -> Response:
    if not user_of(token):
        return RedirectResponse("/")
    return FileResponse(HERE / "private/account.html", headers={"cache-control": "no-store"})


site.mount("/", StaticFiles(directory=HERE / "public", html=True))

if __name__ == "__main__":
    uvicorn.run(site, port=int(os.environ.get("PORT", "8080")))
