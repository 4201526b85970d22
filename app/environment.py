"""The `SFR_*` variables of this process, with secrets read from files and strays sorted out."""

import difflib
import logging
import os
import re
from collections.abc import Collection
from pathlib import Path

from app.errors import InvalidInputError

log = logging.getLogger(__name__)

PREFIX = "SFR_"
SECRETS = ("SFR_DATABASE_URL", "SFR_API_KEY", "SFR_READ_API_KEY")
_MAX_SECRET_BYTES = 65_536
# What Kubernetes adds for each Service whose name starts with `sfr`; `SFR_PORT` is one of them.
_SERVICE_LINK = re.compile(r"\w*_SERVICE_HOST|(?=\w*_(SERVICE_PORT|PORT_\d+_(TCP|UDP|SCTP)))\w*")
_LINK_ADDRESS = re.compile(r"(tcp|udp|sctp)://.*")
_FOR_DEVELOPMENT = re.compile(r"SFR_(TEST_\w+|DATA_DIR)")
_LIKE_A_DATABASE = re.compile(r"(postgres(ql)?|sqlite)(\+\w+)?://.*")
_NAMES_A_DATABASE = re.compile(r"((?=\w*POSTGRES)\w*|\w*(DB|DATABASE)_?)(URL|URI|DSN)(_FILE)?")


def _variables() -> dict[str, str]:
    """The `SFR_*` variables that are set and meant for this program, whatever their case."""
    found = {name.upper(): value for name, value in os.environ.items() if value}
    return {
        name: value
        for name, value in found.items()
        if name.startswith(PREFIX)
        and not (_SERVICE_LINK.fullmatch(name) or _FOR_DEVELOPMENT.fullmatch(name))
        and not (name.endswith("_PORT") and _LINK_ADDRESS.fullmatch(value))
    }


def values(fields: Collection[str]) -> dict[str, str]:
    """The values of those fields that are set. `NAME_FILE` wins over the image's defaults."""
    given, found = _variables(), {}
    for field in fields:
        name = PREFIX + field.upper()
        if name in SECRETS and f"{name}_FILE" in given:
            found[field] = _read_secret(f"{name}_FILE", Path(given[f"{name}_FILE"]))
        elif name in given:
            found[field] = given[name]
    return found


def override(name: str, value: str) -> None:
    """Set a variable for this process and its children, whatever else the environment says."""
    os.environ[name] = value
    os.environ.pop(f"{name}_FILE", None)


def check_names(known: Collection[str]) -> None:
    """Refuse a name that was surely meant as a setting, and warn of any other that is ignored."""
    given = _variables()
    for name in SECRETS:
        if f"{name}_FILE" in given and not given.get(name, "sqlite:").startswith("sqlite:"):
            log.warning("%s is ignored, since %s_FILE is set", name, name)
    on_sqlite = values(["database_url"]).get("database_url", "sqlite:").startswith("sqlite:")
    for name in sorted(given.keys() - known):
        meant = difflib.get_close_matches(name, known, n=1, cutoff=0.9)
        if on_sqlite and (_NAMES_A_DATABASE.fullmatch(name) or _LIKE_A_DATABASE.match(given[name])):
            meant = ["SFR_DATABASE_URL" + "_FILE" * name.endswith("_FILE")]
        if meant:
            raise InvalidInputError(f"{name} is not a setting; did you mean {meant[0]}?")
        likely = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
        hint = "".join(f"; did you mean {one}?" for one in likely)
        log.warning("%s is not a setting, and is ignored%s", name, hint)


def _read_secret(name: str, path: Path) -> str:
    """Read a secret's file. No message repeats the path, which may be the secret itself."""
    try:
        with path.open("rb") as file:
            secret = file.read(_MAX_SECRET_BYTES).decode("utf-8-sig").strip()
    except OSError as error:
        raise InvalidInputError(f"{name}: the file cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InvalidInputError(f"{name}: the file is not UTF-8 text") from None
    if not secret:
        raise InvalidInputError(f"{name}: the file is empty")
    return secret
