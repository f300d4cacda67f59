"""Settings for the worklist, the report, the morning e-mail and the mail server."""

from typing import Annotated, Literal

from pydantic import Field, SecretStr

from pipeline.settings.base import SettingsGroup

EVERY = "*"  # In place of a store or a buyer.

Address = Annotated[str, Field(pattern=r"^[^\s@,<>]+@[^\s@,<>]+$", max_length=255)]


class WorklistSettings(SettingsGroup):
    top_lines: int = Field(20, ge=1)
    """Lines per store on the terminal and in the e-mail: about what a team can check in twenty minutes."""

    quiet_days: int = Field(7, ge=1, le=365)
    """A stockout that someone has checked stays off the list this long. One that outlasts a week's
    ordering needs another look."""

    sister_cover_days: int = Field(14, ge=0)
    """Days of sales that a store keeps before its stock counts as spare: a usual lead time and review."""

    correction_days: int = Field(5, ge=0)
    """Days that it takes to fill a shelf after its first alert, as in Verzeletti's thesis. The report counts
    later losses as recoverable."""

    holdback_share: float = Field(0, ge=0, le=0.5)
    """The share of stockouts that is kept off the lists at random, for four weeks at most, so that `proof`
    can tell what the lists earn. It costs about that share of their gain; 0.1 suits most chains. 0 is off."""

    email_to: dict[str, list[Address]] = Field(default_factory=dict)
    """Who gets a store's e-mail, by store. Addresses under `"*"` get every store's. Empty, none is sent."""

    buyer_email_to: dict[str, list[Address]] = Field(default_factory=dict)
    """Who gets the buyer's e-mail for all stores, by the `buyer` of the products. Addresses under `"*"` get
    every item. The lines of a buyer without an address stay in the stores' e-mails."""

    operator_email: list[Address] = Field(default_factory=list)
    """Who is told, with the cause and the remedy, when a run fails or holds a store back. Empty, nobody."""

    email_from: Address = "emptyshelf@localhost"
    """The sender of every e-mail."""

    smtp_host: str = "localhost"
    """The mail server."""

    smtp_port: int = Field(587, ge=1, le=65535)
    """Its port. 587 goes with `starttls`, and 465 with `tls`."""

    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    """How the connection is encrypted. A server that does not offer it gets no mail."""

    smtp_check_certificate: bool = True
    """Whether the server's certificate must be valid. To trust your own authority, name its file in the
    variable `SSL_CERT_FILE` instead of turning this off."""

    smtp_timeout_seconds: int = Field(60, ge=1)
    """How long the server may take to answer."""

    smtp_retries: int = Field(3, ge=0)
    """How often sending is repeated after a lost connection or a temporary (4xx) reply, 1, 2, 4 and from
    then on 8 seconds later."""

    smtp_user: str | None = None
    """The login, if the server wants one."""

    smtp_password: SecretStr = SecretStr("")
    """Its password. Best given as `EMPTYSHELF_SMTP_PASSWORD`."""

    worklist_url: str | None = Field(None, pattern=r"^https?://\S+$")
    """The worklist page's address as staff reach it, for the link in the e-mail."""
