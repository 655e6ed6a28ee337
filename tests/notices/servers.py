"""A real HTTP server and a real SMTP server, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.system.rig import HOST, free_port


class Webhook:
    def __init__(self, status=200):
        self.status, self.received, self.requests = status, [], 0
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), hook.status
                hook.received += [body] * (status == 200)
                hook.requests += 1
                self.send_response(status)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = HTTPServer((HOST, 0), Handler)
        self.address = f"{HOST}:{self._server.server_port}"
        self.url = f"json://{self.address}/s3cret-token"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def titles(self):
        return [body["title"] for body in self.received]

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


class MailServer:
    PASSWORD = "s3cret-horse"

    def __init__(self):
        self.received = []
        self._controller = Controller(
            self,
            HOST,
            free_port(),
            authenticator=self._log_in,
            auth_require_tls=False,
            server_hostname="localhost",
        )
        self._controller.start()

    def url(self, password=PASSWORD):
        return f"mailto://post:{password}@{HOST}:{self._controller.port}?from=post@example.org&to=ann@example.org"

    def _log_in(self, server, session, envelope, mechanism, login):
        return AuthResult(success=login.password.decode() == self.PASSWORD, handled=False)

    async def handle_DATA(self, server, session, envelope):
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def stop(self):
        self._controller.stop()
