"""Writes the secrets for docker-compose.yml. Standard library only: `make up` installs nothing."""

import base64
import os
import secrets
import sys

# Hexadecimal, so that they can stand in a URL or a shell command as they are.
_NAMES = (
    "ADMIN_PASSWORD",
    "AIRFLOW_DB_PASSWORD",
    "API_SECRET",
    "ERP_PASSWORD",
    "JWT_SECRET",
    "MYSQL_ROOT_PASSWORD",
    "REDIS_PASSWORD",
    "WAREHOUSE_PASSWORD",
)


def fernet_key() -> str:
    """What Airflow encrypts its Connections with."""
    return base64.urlsafe_b64encode(secrets.token_bytes(32)).decode()


def write_env_file(path: str) -> None:
    """Never overwrites: the databases in the volumes keep the passwords that they were made with."""
    values = {name: secrets.token_hex(32 if name.endswith("SECRET") else 16) for name in _NAMES}
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.writelines(f"{name}={value}\n" for name, value in {**values, "FERNET_KEY": fernet_key()}.items())


if __name__ == "__main__":
    write_env_file(sys.argv[1])
