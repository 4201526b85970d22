"""What differs between SQLite and PostgreSQL in connecting, locking and failing."""

from typing import Any, Literal, Protocol

from sqlalchemy import URL, Connection

Mode = Literal["snapshot", "write"]
Writes = Literal["ok", "busy", "read_only"]


class Backend(Protocol):
    url: URL

    def connect(self, *arguments: Any, **options: Any) -> Any:
        """A new connection of the driver, from what SQLAlchemy made of the URL."""

    def has_dropped(self, driver: Any) -> bool:
        """Whether an idle connection is known to be closed at the other end."""

    def close(self) -> None:
        """Close the connections that the backend keeps for itself."""

    def interrupt(self, driver: Any) -> None:
        """From another thread, make the connection's running statement fail, if there is one."""

    def writes(self, connection: Connection) -> Writes:
        """Report whether the database accepts writes, is busy, or is read-only."""

    def end_stalled_writer(self, connection: Connection) -> bool:
        """Take the write lock from a client that has gone silent; say if there was one."""

    def clear_log(self, connection: Connection) -> None:
        """Empty the write-ahead log, if that is a client's business and can be done at once."""
