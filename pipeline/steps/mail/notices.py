"""The e-mail that tells the operator of a failed run. It needs no database, since one may be the cause."""

import logging
import re
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import make_msgid
from urllib.parse import unquote

from pipeline.errors import cause_of
from pipeline.language import tr
from pipeline.settings import Settings
from pipeline.steps.mail.mail_server import deliver, delivery_error

log = logging.getLogger(__name__)

CAUSE_XCOM = "emptyshelf_cause"  # Where a failed Airflow task leaves its cause, for the mail and the pages.
# Chosen to keep the notice within what a mail server takes. The log has the rest.
MAX_CAUSE_CHARACTERS = 30_000
MAX_CAUSES = 50
# Chosen as in Airflow's logs: hiding a shorter password would garble ordinary words.
SHORTEST_HIDDEN_PASSWORD = 5

_PASSWORD_IN_TEXT = re.compile(
    r"(?P<user>://[^\s:/@]*:)(?P<in_url>\S+)(?=@)|(?P<option>password=)(?P<in_option>[^\s&]+)"
)
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def held_back_cause(store: str, problem: str) -> str:
    return tr("Store {store} was held back. {problem}", store=store, problem=problem)


def safe_to_show(cause: str, settings: Settings) -> str:
    """The cause without passwords or control characters, and cut to a length that can be mailed."""
    passwords = [settings.smtp_password.get_secret_value()]
    for location in (settings.source or "", settings.warehouse):
        for found in _PASSWORD_IN_TEXT.finditer(location):
            written = found["in_url"] or found["in_option"]
            passwords += [written, unquote(written)]
    cause = _PASSWORD_IN_TEXT.sub(r"\g<user>\g<option>***", cause)
    for password in passwords:
        if len(password) >= SHORTEST_HIDDEN_PASSWORD:
            cause = cause.replace(password, "***")
    cause = _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", cause)
    if len(cause) > MAX_CAUSE_CHARACTERS:
        return f"{cause[:MAX_CAUSE_CHARACTERS]} [{tr('The log has the rest.')}]"
    return cause


def tell_operator(settings: Settings, subject: str, causes: Sequence[str], remedy: str) -> None:
    """Mail `operator_email`, in plain text. A failure to do so is only logged: it must not hide the run's."""
    if not settings.operator_email:
        return
    listed = [safe_to_show(cause, settings) for cause in causes[:MAX_CAUSES]]
    if len(causes) > MAX_CAUSES:
        listed.append(tr("The log has {count:,} more.", count=len(causes) - MAX_CAUSES))
    try:
        message = EmailMessage()
        message["Subject"] = f"Emptyshelf: {subject}"
        message["Auto-Submitted"] = "auto-generated"
        message["Message-ID"] = make_msgid(domain="emptyshelf.invalid")
        message.set_content(
            "\n\n".join([tr("What happened"), *listed, tr("What to do"), remedy]), cte="quoted-printable"
        )
        if refusals := deliver(settings, message, list(dict.fromkeys(settings.operator_email))):
            raise delivery_error(settings, refusals)
    except Exception as error:
        log.warning(tr("The operator was not told. {error}", error=safe_to_show(cause_of(error), settings)))
