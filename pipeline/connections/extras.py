"""What a Connection's fields and extras mean. Nothing here needs Airflow itself."""

import json
from email.utils import parseaddr
from typing import Any, Literal

from pydantic import BaseModel, Field, SecretStr, ValidationError

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.library_messages import from_library
from pipeline.settings import Settings
from pipeline.settings.worklist import Address

MAIL_CONNECTION = "emptyshelf_smtp"
IMPLICIT_TLS_PORT = 465


class _MailExtras(BaseModel):
    """The extras of Airflow's SMTP provider. A Connection written as a URI gives each of them as text."""

    disable_ssl: bool | None = None
    disable_tls: bool | None = None
    ssl_context: Literal["default", "none"] | None = None
    timeout: int | None = Field(None, ge=1)
    retry_limit: int | None = Field(None, ge=0)
    from_email: Address | None = None
    auth_type: Literal["basic"] | None = None


def url_options(extras: dict[str, Any]) -> dict[str, str]:
    """A database Connection's extras as URL options: text as it is, and any other value as JSON."""
    return {
        name: value if isinstance(value, str) else json.dumps(value)
        for name, value in extras.items()
        if value is not None
    }


def with_mail_connection(
    settings: Settings,
    *,
    host: str | None,
    port: int | None,
    login: str | None,
    password: str | None,
    extras: dict[str, Any],
) -> Settings:
    """The settings with the SMTP Connection on top. What it leaves open, the settings decide."""
    given = _mail_extras(extras)
    security = _security(settings, given, port)
    if not port and security == "tls" and "smtp_port" not in settings.model_fields_set:
        port = IMPLICIT_TLS_PORT
    stated = {
        "smtp_host": host or None,
        "smtp_port": port or None,
        "smtp_security": security,
        "smtp_check_certificate": given.ssl_context and given.ssl_context == "default",
        "smtp_timeout_seconds": given.timeout,
        "smtp_retries": given.retry_limit,
        "email_from": given.from_email,
    }
    # The settings' login was meant for the settings' server. The provider logs in only with a password.
    account = {"smtp_user": login if password else None, "smtp_password": SecretStr(password or "")}
    changes = {name: value for name, value in stated.items() if value is not None}
    return settings.model_copy(update=changes | account)


def _mail_extras(extras: dict[str, Any]) -> _MailExtras:
    filled = {name: value for name, value in extras.items() if value not in (None, "")}
    if isinstance(sender := filled.get("from_email"), str):
        filled["from_email"] = parseaddr(sender)[1]
    try:
        return _MailExtras.model_validate(filled)
    except ValidationError as error:
        faults = " ".join(
            tr("Extra {loc}: {msg}.", loc=fault["loc"][0], msg=from_library(fault["msg"]))
            for fault in error.errors()
        )
        raise InputError(
            tr(
                "The Airflow Connection {mail_connection} cannot be used. {faults}",
                mail_connection=MAIL_CONNECTION,
                faults=faults,
            )
        ) from None


def _security(settings: Settings, given: _MailExtras, port: int | None) -> str:
    """To the provider, `ssl` is encryption from the first byte, and `tls` is STARTTLS."""
    chosen = settings.smtp_security if "smtp_security" in settings.model_fields_set else None
    if given.disable_ssl and given.disable_tls:
        security = "none"
    elif given.disable_ssl:
        security = "starttls"
    elif given.disable_tls:
        security = "tls"
    elif chosen and (chosen != "none" or (given.disable_ssl is None and given.disable_tls is None)):
        security = chosen
    else:
        # The provider would use both kinds at once, which servers do not offer. The port tells them apart.
        security = "tls" if port == IMPLICIT_TLS_PORT else "starttls"
    if security == "none" and chosen not in (None, "none"):
        raise InputError(
            tr(
                "The Airflow Connection {mail_connection} turns encryption off, and the setting "
                "smtp_security asks for {chosen}. Remove the setting, or the extras disable_ssl and "
                "disable_tls.",
                mail_connection=MAIL_CONNECTION,
                chosen=chosen,
            )
        )
    return security
