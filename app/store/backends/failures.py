"""What a driver's error means to a caller."""

from app.errors import UnavailableError


class BusyError(UnavailableError):
    """Another transaction has the lock."""


class RefusedError(UnavailableError):
    """The database answers but refuses, as for a missing right. Retrying will not help."""


class OutageError(UnavailableError):
    """The connection is lost, or leads to the wrong server; older ones may be so too."""


class ReadOnlyError(OutageError):
    """The server is a standby. It still answers reads."""


BUSY = "the database is busy with another write, such as an import"
_BUSY = BusyError, BUSY
_READ_ONLY = ReadOnlyError, "the database is read-only, as a standby is; writes wait for a primary"
_FULL = RefusedError, "the database's disk is full"
_DAMAGED = RefusedError, "the database's file is damaged, or is not a database"
_FOREIGN = RefusedError, "the database has another application's table with one of sfr's names"
INCOMPLETE = (
    "the database's tables are missing or incomplete; if no restore is under way, run `sfr migrate`"
)
# By the start of PostgreSQL's SQLSTATE, or of SQLite's name for the error.
_MEANINGS: dict[str, tuple[type[UnavailableError], str]] = {
    "55P03": _BUSY,
    "40P01": _BUSY,
    "SQLITE_BUSY": _BUSY,
    "25006": _READ_ONLY,
    "SQLITE_READONLY": _READ_ONLY,
    "53100": _FULL,
    "SQLITE_FULL": _FULL,
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
    "SQLITE_IOERR": (RefusedError, "the database's disk failed, or is full"),
    "53": (RefusedError, "the database has run out of memory or is past one of its limits"),
    "57014": (RefusedError, "the database cancelled a statement, as a statement_timeout does"),
    "SQLITE_INTERRUPT": (RefusedError, "the database cancelled a statement"),
    "22P05": (RefusedError, "the database's encoding cannot hold this text; create it as UTF8"),
    "42501": (RefusedError, "the database role lacks a privilege"),
    "3F000": (RefusedError, "the database role has no schema that it may create tables in"),
    "42P07": _FOREIGN,
    # While a restore runs, tables come and go, and their keys come last.
    **dict.fromkeys(["42P01", "42703", "42P10"], (UnavailableError, INCOMPLETE)),
}


def is_busy(error: BaseException) -> bool:
    return isinstance(translated(error), BusyError)


def translated(error: BaseException) -> UnavailableError | None:
    """The failure that a driver's error stands for; None if it is a fault in this program."""
    code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", None) or ""
    for start, (kind, message) in _MEANINGS.items():
        if code.startswith(start):
            return kind(message)
    if code == "SQLITE_ERROR" and str(error).startswith("no such "):
        return UnavailableError(INCOMPLETE)
    if code == "SQLITE_ERROR" and str(error).endswith("already exists"):
        return RefusedError(_FOREIGN[1])
    # Both drivers name their classes as PEP 249 does. Class 25 holds a session's timeouts.
    names = {kind.__name__ for kind in type(error).__mro__}
    if names & {"OperationalError", "InterfaceError"} or code.startswith("25P"):
        return OutageError("the database is not available")
    return None
