"""The reviewers of a page. Only salted hashes of their passwords are kept."""

import json
import unicodedata
from functools import cache
from pathlib import Path

from werkzeug.security import check_password_hash, generate_password_hash

from daemon.common.errors import InputError, StationError, suggestion
from daemon.common.files import replacing

FILE_NAME = "passwords.json"  # in a station's storage folder
SHORTEST, LONGEST = 8, 256
LONGEST_NAME = 64


class Passwords:
    def __init__(self, path: Path) -> None:
        self.path = path

    def hashes(self) -> dict[str, str]:
        """By name. A file that cannot be read is an error, so that it never leaves the page open."""
        try:
            found = json.loads(self.path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise StationError(f"{self.path}: {error.strerror}") from error
        except ValueError:
            found = None
        if not isinstance(found, dict) or not all(isinstance(each, str) for each in found.values()):
            raise StationError(f"{self.path}: is damaged; delete it, and run `noisepost password` again")
        return found

    def name_as_kept(self, typed: str) -> str | None:
        """A phone begins a name with a capital, and may end it with a space."""
        wanted = _normal(typed).strip().casefold()
        return next((name for name in self.hashes() if name.casefold() == wanted), None)

    def check(self, typed_name: str, password: str) -> str | None:
        """The reviewer's name, if the password is theirs. An unknown name takes as long as a known one."""
        name = self.name_as_kept(typed_name)
        try:
            matches = check_password_hash(self.hashes().get(name or "") or _decoy(), _normal(password))
        except ValueError:  # the hash was edited by hand
            return None
        return name if matches else None

    def set(self, typed_name: str, password: str) -> str:
        """Returns the name as it is kept."""
        name = self.name_as_kept(typed_name) or _normal(typed_name).strip()
        if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
            raise InputError(f"--name: must have 1 to {LONGEST_NAME} printable characters")
        if not (SHORTEST <= len(password) <= LONGEST and password.isprintable()):
            raise InputError(f"a password must have {SHORTEST} to {LONGEST} printable characters")
        self._write(self.hashes() | {name: generate_password_hash(_normal(password))})
        return name

    def remove(self, typed_name: str) -> None:
        hashes, name = self.hashes(), self.name_as_kept(typed_name)
        if name is None:
            others = suggestion(typed_name, list(hashes)) if hashes else "none is set"
            raise InputError(f"--name: '{typed_name}' has no password; {others}")
        del hashes[name]
        self._write(hashes)

    def _write(self, hashes: dict[str, str]) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path, 0o640) as file:
            file.write(json.dumps(hashes, indent=1).encode())
        self.path.chmod(0o640)  # whatever the umask, the page's user reads it through the group


def _normal(text: str) -> str:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", text)


@cache
def _decoy() -> str:
    return generate_password_hash("")
