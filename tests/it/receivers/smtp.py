"""A mail server on loopback that demands TLS and a login, and saves each message as Python's mail parser reads it.

Usage: smtp.py starttls|tls PORT PASSWORD, in a folder with smtp.pem and smtp.key.
"""

import email
import email.policy
import json
import ssl
import sys
import threading
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

mode, port, password = sys.argv[1:]


class Saver:
    async def handle_DATA(self, server, session, envelope):
        if not session.authenticated:
            return "530 5.7.0 Authentication required"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        saved = {
            "to": envelope.rcpt_tos,
            "headers": list(message.keys()),
            "subject": message["subject"],
            "body": message.get_body(["plain"]).get_content().replace("\r\n", "\n"),
            "attachments": {
                part.get_filename(): part.get_payload(decode=True).decode(errors="replace")
                for part in message.iter_attachments()
            },
        }
        with open("mail.jsonl", "a") as file:
            file.write(json.dumps(saved) + "\n")
        return "250 OK"


def check(server, session, envelope, mechanism, login):
    return AuthResult(success=(login.login, login.password) == (b"groundwatch", password.encode()), handled=False)


context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
context.load_cert_chain("smtp.pem", "smtp.key")
if mode == "tls":
    security = {"ssl_context": context, "auth_require_tls": False}
else:
    security = {"tls_context": context, "require_starttls": True}
Controller(
    Saver(), hostname="127.0.0.1", port=int(port), server_hostname="localhost", ready_timeout=120, authenticator=check, **security
).start()
Path("ready").touch()
threading.Event().wait()
