"""Reads the options of a warehouse URL, which under Airflow are the Connection's extras.

TLS may be asked for as Airflow's MySQL provider, the mysql client or SQLAlchemy would have it. What is asked
for is either done or refused, never dropped.
"""

import inspect
import json
import logging
import ssl
from collections.abc import Mapping
from configparser import RawConfigParser
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pymysql
from pymysql.optionfile import Parser

from pipeline.errors import InputError
from pipeline.language import tr

log = logging.getLogger(__name__)

# MySQL's own modes, from the weakest to the strictest.
MODES = ("DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY")
_FILE_OPTIONS = ("ssl_ca", "ssl_capath", "ssl_cert", "ssl_key", "ssl_key_password", "ssl_cipher")
_TLS_OPTIONS = {*_FILE_OPTIONS, "ssl_mode", "ssl_disabled", "ssl_verify_cert", "ssl_verify_identity"}
_SYNONYMS = {
    "ssl_check_hostname": "ssl_verify_identity",
    "ssl_verify_server_cert": "ssl_verify_identity",
    "ssl_verify_mode": "ssl_verify_cert",
    "ssl_password": "ssl_key_password",
}
# The provider's choices of driver and cursor, and what the warehouse's SQL needs to be just so.
_NOT_HEEDED = {"client", "cursor", "sqlalchemy_scheme", "charset", "local_infile", "init_command", "iam"}
_FLAGS = {
    **dict.fromkeys(("true", "1", "yes", "on", "required"), True),
    **dict.fromkeys(("false", "0", "no", "off", "none"), False),
}


@dataclass(frozen=True)
class Tls:
    context: ssl.SSLContext | None  # None for a connection in plain text.
    is_required: bool


def read_options(query: Mapping[str, Any]) -> tuple[Tls, dict[str, str]]:
    """The TLS that the options ask for, and the other options, which go to the driver."""
    options = {name.lower().replace("-", "_"): value for name, value in query.items() if value != ""}
    if _flag(options, "iam"):
        raise InputError(tr("The warehouse's option iam is not supported. Give its Connection a password."))
    if repeated := [name for name, value in options.items() if not isinstance(value, str)]:
        raise InputError(
            tr("The warehouse's option {repeated} is given more than once.", repeated=repeated[0])
        )
    options = _from_option_file(options) | options
    options = _from_ssl_object(options.pop("ssl", "false"), options) | options
    options = {_SYNONYMS.get(name, name): value for name, value in options.items()}
    driver_options = {}
    for name in sorted(options.keys() - _TLS_OPTIONS - _NOT_HEEDED):
        if "ssl" in name or "tls" in name:
            raise InputError(
                tr("The warehouse has no option {name}. Ask for TLS with ssl_mode and ssl_ca.", name=name)
            )
        if name in inspect.signature(pymysql.Connection).parameters:
            driver_options[name] = options[name]
        else:
            log.warning(tr("The warehouse's option {name} is unknown, and is left out.", name=name))
    return _tls(options), driver_options


def _from_ssl_object(text: str, others: dict[str, Any]) -> dict[str, Any]:
    """The provider's `"ssl": {"ca": ...}` as separate options. Its CA vouches for no host name."""
    try:
        given = _FLAGS[text.lower()] if text.lower() in _FLAGS else json.loads(text)
    except ValueError:
        given = None
    if not isinstance(given, bool | dict):
        raise InputError(
            tr('The warehouse\'s option ssl must be true, or JSON such as {"ca": "/etc/ca.pem"}.')
        )
    if given is False:
        return {}
    options = {} if given is True else {f"ssl_{name}": value for name, value in given.items()}
    if "ssl_mode" not in others:
        options.setdefault("ssl_mode", "REQUIRED")
    return options


def _from_option_file(options: dict[str, Any]) -> dict[str, Any]:
    """The TLS options in a my.cnf. The driver reads the rest of it, but not these once it has a context."""
    if not (path := options.get("read_default_file")):
        return {}
    parser, group = Parser(), options.get("read_default_group", "client")
    if not parser.read(Path(path).expanduser()):
        raise InputError(tr("The warehouse's read_default_file, {path}, cannot be read.", path=path))
    found = {}
    for written in parser.options(group) if parser.has_section(group) else []:
        name = written.replace("-", "_").removeprefix("loose_")
        if name.startswith("ssl"):
            is_bare = RawConfigParser.get(parser, group, written) is None
            found[name] = "true" if is_bare else parser.get(group, written)
    return found


def _tls(options: dict[str, Any]) -> Tls:
    mode = _mode(options)
    if mode == "DISABLED":
        return Tls(None, is_required=False)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = mode == "VERIFY_IDENTITY"
    context.verify_mode = ssl.CERT_REQUIRED if mode.startswith("VERIFY") else ssl.CERT_NONE
    ca, ca_folder, certificate, key, key_password, cipher = (options.get(name) for name in _FILE_OPTIONS)
    try:
        if ca or ca_folder:
            context.load_verify_locations(ca, ca_folder)
        elif mode.startswith("VERIFY"):
            context.load_default_certs()
        if certificate:
            context.load_cert_chain(certificate, key, key_password or "")  # None would ask at the terminal.
        if cipher:
            context.set_ciphers(cipher)
    except OSError as error:
        given = ", ".join(filter(None, (ca, ca_folder, certificate, key, cipher)))
        raise InputError(
            tr("The warehouse's TLS options cannot be used ({given}): {error}", given=given, error=error)
        ) from None
    return Tls(context, is_required=mode != "PREFERRED")


def _mode(options: dict[str, Any]) -> str:
    """The strictest mode that any option asks for."""
    named = str(options.get("ssl_mode", "")).upper()
    if named not in ("", *MODES):
        raise InputError(
            tr(
                "The warehouse's option ssl_mode must be one of {modes}, not {named}.",
                modes=", ".join(MODES),
                named=named,
            )
        )
    has_ca = bool(options.get("ssl_ca") or options.get("ssl_capath"))
    checks_issuer, checks_host = _flag(options, "ssl_verify_cert"), _flag(options, "ssl_verify_identity")
    is_ca_alone = has_ca and not named and checks_issuer is None and checks_host is None
    asked = {
        "REQUIRED": any(options.get(name) for name in _FILE_OPTIONS),
        "VERIFY_CA": checks_issuer or (has_ca and checks_issuer is None),
        "VERIFY_IDENTITY": checks_host or is_ca_alone,
    }
    mode = max([named or "PREFERRED", *(mode for mode in asked if asked[mode])], key=MODES.index)
    if named != "DISABLED" and not _flag(options, "ssl_disabled"):
        return mode
    if mode not in ("DISABLED", "PREFERRED"):
        raise InputError(
            tr("The warehouse's options both ask for TLS and switch it off. Remove one of the two.")
        )
    return "DISABLED"


def _flag(options: dict[str, Any], name: str) -> bool | None:
    """None if it is not given."""
    if name not in options:
        return None
    if (text := str(options[name]).lower()) not in _FLAGS:
        raise InputError(
            tr("The warehouse's option {name} must be true or false, not {text}.", name=name, text=text)
        )
    return _FLAGS[text]
