"""Talks to the mail server: encryption, login, addresses outside ASCII, and retries."""

import base64
import smtplib
import ssl
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate

from pipeline.errors import EmptyshelfError, InputError
from pipeline.language import tr
from pipeline.settings import Settings

# The pause between tries doubles from a second up to this. Chosen so that a dead server costs little time.
LONGEST_PAUSE_SECONDS = 8
_AUTH_ACCEPTED, _AUTH_CONTINUE = 235, 334


@dataclass(frozen=True)
class Refusal:
    """Why an address did not get the e-mail."""

    reason: str
    is_temporary: bool


def check_mail_server(settings: Settings) -> str:
    """Connect, encrypt and log in without sending anything. Returns the server's name for messages."""
    try:
        with _session(settings):
            return _label(settings)
    except OSError as error:
        raise EmptyshelfError(
            tr(
                "The mail server {server} cannot be used: {reason}. Check the smtp_* settings.",
                server=_label(settings),
                reason=_refusal(error).reason,
            )
        ) from None


def deliver(settings: Settings, message: EmailMessage, addresses: Sequence[str]) -> dict[str, Refusal]:
    """Send the message, and return those who did not get it. Temporary refusals are tried again first."""
    refusals: dict[str, Refusal] = {}
    waiting = list(addresses)
    for attempt in range(settings.smtp_retries + 1):
        if attempt:
            time.sleep(min(2 ** (attempt - 1), LONGEST_PAUSE_SECONDS))
        refusals = {address: refusal for address, refusal in refusals.items() if address not in waiting}
        refusals |= _send(settings, message, waiting)
        waiting = [address for address, refusal in refusals.items() if refusal.is_temporary]
        if not waiting:
            break
    return refusals


def delivery_error(settings: Settings, refusals: dict[str, Refusal]) -> EmptyshelfError:
    """An `InputError`, which Airflow does not retry, only if every refusal was final."""
    by_reason: dict[str, list[str]] = {}
    for address, refusal in refusals.items():
        by_reason.setdefault(refusal.reason, []).append(address)
    details = "; ".join(
        tr("for {addresses}: {reason}", addresses=", ".join(addresses), reason=reason)
        for reason, addresses in by_reason.items()
    )
    problem = tr(
        "The mail server {server} did not take the e-mail {details}.",
        server=_label(settings),
        details=details,
    )
    if any(refusal.is_temporary for refusal in refusals.values()):
        return EmptyshelfError(
            tr("{problem} This may be temporary, so a later try can succeed.", problem=problem)
        )
    return InputError(
        tr("{problem} Check the addresses, and the mail server's settings or Connection.", problem=problem)
    )


def _send(settings: Settings, message: EmailMessage, addresses: list[str]) -> dict[str, Refusal]:
    refusals: dict[str, Refusal] = {}
    sender = _with_ascii_domain(settings.email_from)
    spellings = {address: _with_ascii_domain(address) for address in addresses}
    try:
        with _session(settings) as server:
            if not server.has_extn("smtputf8"):
                no_accents = Refusal(tr("it lacks SMTPUTF8, which this address needs"), is_temporary=False)
                refusals = {address: no_accents for address in addresses if not spellings[address].isascii()}
            recipients = [spellings[address] for address in addresses if address not in refusals]
            replies = _transmit(server, message, sender, recipients) if recipients else {}
    except OSError as error:
        return dict.fromkeys(addresses, _refusal(error)) | refusals
    for address, spelling in spellings.items():
        if spelling in replies:
            refusals[address] = _refusal_by_reply(*replies[spelling])
    return refusals


def _transmit(
    server: smtplib.SMTP, message: EmailMessage, sender: str, recipients: list[str]
) -> dict[str, tuple[int, bytes]]:
    """Returns the server's reply for each recipient who did not get the message."""
    for name, value in {"From": sender, "To": ", ".join(recipients), "Date": formatdate(usegmt=True)}.items():
        del message[name]
        message[name] = value
    try:
        return server.send_message(message, sender, recipients)
    except smtplib.SMTPRecipientsRefused as error:
        # At a 421 smtplib gives up, and names only the recipients that it had been refused until then.
        last_reply = list(error.recipients.values())[-1]
        return dict.fromkeys(recipients, last_reply) | error.recipients


def _with_ascii_domain(address: str) -> str:
    """Every server takes a domain in its ASCII form. An accent before the @ has no such form."""
    name, _, domain = address.rpartition("@")
    with suppress(UnicodeError):
        encoded = domain.encode("idna")
        # Python's codec follows the older standard, which turns ß into ss: that is somebody else's domain.
        if encoded.decode("idna") == domain.lower():
            return f"{name}@{encoded.decode('ascii')}"
    return address


@contextmanager
def _session(settings: Settings) -> Iterator[smtplib.SMTP]:
    host, port, timeout = settings.smtp_host, settings.smtp_port, settings.smtp_timeout_seconds
    trust = ssl.create_default_context()
    if not settings.smtp_check_certificate:
        trust.check_hostname, trust.verify_mode = False, ssl.CERT_NONE
    with closing(
        smtplib.SMTP_SSL(host, port, timeout=timeout, context=trust)
        if settings.smtp_security == "tls"
        else smtplib.SMTP(host, port, timeout=timeout)
    ) as server:
        if settings.smtp_security == "starttls":
            server.starttls(context=trust)
        server.ehlo_or_helo_if_needed()
        if settings.smtp_user:
            _log_in(server, settings.smtp_user, settings.smtp_password.get_secret_value())
        yield server
        with suppress(OSError):  # The message has been accepted, however the server says goodbye.
            server.quit()


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        server.login(user, password)
        return
    # smtplib encodes a login as ASCII, where the standard has UTF-8.
    offered = server.esmtp_features.get("auth", "").upper().split()
    if "PLAIN" in offered:
        mechanism, answers = "PLAIN", [f"\0{user}\0{password}"]
    elif "LOGIN" in offered:
        mechanism, answers = "LOGIN", [user, password]
    else:
        raise smtplib.SMTPNotSupportedError(tr("it offers neither AUTH PLAIN nor AUTH LOGIN"))
    code, reply = server.docmd("AUTH", mechanism)
    for answer in answers:
        if code == _AUTH_CONTINUE:
            code, reply = server.docmd(base64.b64encode(answer.encode()).decode())
    if code != _AUTH_ACCEPTED:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _refusal(error: OSError) -> Refusal:
    if isinstance(error, smtplib.SMTPResponseException):
        return _refusal_by_reply(error.smtp_code, error.smtp_error)
    is_final = isinstance(error, smtplib.SMTPNotSupportedError | ssl.SSLCertVerificationError)
    return Refusal(str(error).rstrip("."), is_temporary=not is_final)


def _refusal_by_reply(code: int, reply: bytes | str) -> Refusal:
    """In SMTP only a reply from 500 up is final."""
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return Refusal(f"{code} {' '.join(text.split()).rstrip('.')}", is_temporary=code < 500)


def _label(settings: Settings) -> str:
    return f"{settings.smtp_host}:{settings.smtp_port}"
