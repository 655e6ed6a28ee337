"""Who is logged in. Whatever is not a GET needs a login and the token of the visitor's own page."""

import hashlib
import hmac
import logging
import math
import re
import secrets
import threading
import time
from dataclasses import dataclass

from flask import Flask, abort, g, make_response, redirect, render_template, request
from werkzeug.exceptions import MethodNotAllowed
from werkzeug.wrappers import Response

from daemon.common.localtime import DAY_S
from daemon.serving.guesses import Guesses
from daemon.serving.passwords import LONGEST_NAME, Passwords

log = logging.getLogger(__name__)

_LASTS_S = 14 * DAY_S
_MOST_LOGINS = 200
_OWN_ADDRESS = re.compile(r"[a-z]*(\?[\w%&=.:+-]*)?", re.ASCII)  # relative, so it cannot lead elsewhere
_READ_ONLY = "This page is read-only. `noisepost password` sets up a login."


@dataclass(frozen=True, slots=True)
class Visitor:
    name: str | None  # of the reviewer who is logged in
    guarded: bool  # whether any password is set
    token: str

    @property
    def sees_private(self) -> bool:
        return self.name is not None or not self.guarded


@dataclass(frozen=True, slots=True)
class _Login:
    name: str
    password_hash: str  # a new password ends the login
    until: float


def visitor() -> Visitor:
    found: Visitor = g.visitor
    return found


def reviewer() -> str:
    """The name to record a change under."""
    return visitor().name or abort(401, "Log in first.")


def require_private() -> None:
    """For what needs a login once a password is set."""
    if not visitor().sees_private:
        abort(401, "Log in first.")


class Logins:
    """Logins are held in memory, so no file holds a secret that would open the page."""

    def __init__(self, app: Flask, passwords: Passwords) -> None:
        self._passwords = passwords
        self._secret = secrets.token_bytes()
        # Browsers share cookies among ports, and one computer may reach several stations.
        self._cookie = f"noisepost-{hashlib.sha256(bytes(passwords.path.absolute())).hexdigest()[:8]}"
        self._logins: dict[str, _Login] = {}  # by cookie
        self._guesses = Guesses()
        self._checking = threading.Lock()  # a check takes 32 MB
        app.before_request(self._admit)
        app.add_url_rule("/login", "login", self._log_in, methods=["GET", "POST"])
        app.add_url_rule("/logout", "logout", self._log_out, methods=["POST"])

    def _admit(self) -> None:
        hashes, key = self._passwords.hashes(), request.cookies.get(self._cookie, "")
        login = self._logins.get(key)
        holds = login and time.monotonic() < login.until and hashes.get(login.name) == login.password_hash
        g.visitor = Visitor(login.name if login and holds else None, bool(hashes), self._token(key))
        if request.method in ("GET", "HEAD"):
            return
        if not hashes:
            raise MethodNotAllowed(["GET", "HEAD"], _READ_ONLY)
        if request.routing_exception:
            return
        if request.endpoint != "login":
            reviewer()
        sent = request.headers.get("X-Token") or request.form.get("token", "")
        is_own = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
        if not (key and is_own and hmac.compare_digest(sent.encode(), visitor().token.encode())):
            abort(403, "This request did not come from the page as it is now. Load the page again.")

    def _token(self, key: str) -> str:
        return hmac.new(self._secret, key.encode(), "sha256").hexdigest()

    def _log_in(self) -> Response:
        if request.method != "POST":
            return self._form(200, "")
        typed = request.form.get("name", "")[: 2 * LONGEST_NAME]
        keys = ("name", self._passwords.name_as_kept(typed) or typed), ("address", request.remote_addr)
        if not self._checking.acquire(timeout=0.5):
            return self._form(429, "Another login is being checked. Try again.")
        try:
            if wait_s := math.ceil(self._guesses.wait_s(keys, time.monotonic())):
                response = self._form(429, f"Too many wrong passwords. Try again in {wait_s} s.")
                response.headers["Retry-After"] = str(wait_s)
                return response
            name = self._passwords.check(typed, request.form.get("password", ""))
            if name is None:
                self._guesses.note_wrong(keys, time.monotonic())
                log.warning("A wrong password was given from %s", request.remote_addr)
                return self._form(401, "That name and password do not match.")
            self._guesses.forgive(keys)
            key = secrets.token_urlsafe()
            login = _Login(name, self._passwords.hashes().get(name, ""), time.monotonic() + _LASTS_S)
            self._logins = dict(list(self._logins.items())[-_MOST_LOGINS:]) | {key: login}
        finally:
            self._checking.release()
        following = request.args.get("next", "")
        return self._with_cookie(
            redirect(f"./{following * bool(_OWN_ADDRESS.fullmatch(following))}", 303), key
        )

    def _form(self, status: int, problem: str) -> Response:
        key = request.cookies.get(self._cookie) or secrets.token_urlsafe()
        page = render_template("login.html", problem=problem, token=self._token(key))
        return self._with_cookie(make_response(page, status), key)

    def _log_out(self) -> Response:
        self._logins.pop(request.cookies[self._cookie], None)
        return redirect("./", 303)

    def _with_cookie(self, response: Response, key: str) -> Response:
        over_tls = (request.origin or "").startswith("https:")  # a proxy in front may have it
        response.set_cookie(self._cookie, key, _LASTS_S, secure=over_tls, httponly=True, samesite="Lax")
        return response
