"""Opens the database that a fleet file names."""

from daemon.common.errors import InputError, StationError
from daemon.fleet.database import Database
from daemon.fleet.settings import Fleet
from daemon.fleet.sqlite import Sqlite


def connect(fleet: Fleet) -> Database:
    if fleet.settings.database is None:
        return Sqlite(fleet.kept(".sqlite3"))
    try:
        from daemon.fleet.postgres import Postgres
    except ImportError as error:
        raise StationError(
            "PostgreSQL needs psycopg: run `pip install 'psycopg[binary]'` in noisepost's environment, "
            "or install noisepost with its [fleet] extra"
        ) from error
    try:
        return Postgres(fleet.settings.database)
    except InputError as error:
        raise InputError(f"{fleet.path}: {error}") from None
