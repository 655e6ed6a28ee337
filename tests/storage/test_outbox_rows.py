import random
import sqlite3
from contextlib import closing

from daemon.pipeline.messages import Messages
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.store import Store
from tests.records import ZONE


def set_state_on_a_full_disk(connection, key, is_full):
    """States are written after the outbox."""
    if is_full:
        error = sqlite3.OperationalError("database or disk is full")
        error.sqlite_errorcode = sqlite3.SQLITE_FULL
        raise error


def test_numbers_only_grow_whoever_writes_and_whatever_is_removed_or_rolled_back(tmp_path, monkeypatch):
    """The sender never looks back, so a row with an earlier number would not be sent."""
    monkeypatch.setattr("daemon.storage.outbox_rows._RESERVED", 3)
    monkeypatch.setattr(writing, "set_state", set_state_on_a_full_disk)
    message, chance, sent, posted = Messages("test", ZONE).build("event", 0, 1, {}), random.Random(1), [0], 0
    with (
        closing(Journal(tmp_path, sealed=False)) as journal,
        closing(Store(tmp_path, writable=True)) as other,
    ):
        # It begins with a reserve that is rolled back, and that another writer then fills exactly.
        steps = [("other", 1), ("fails", 1), ("other", 3), ("commits", 1)]
        steps += [(chance.choice(["other", "fails", "commits"]), chance.randint(1, 3)) for _ in range(200)]
        for step, count in steps:
            posted += count
            if step == "other":
                for _ in range(count):
                    writing.post(other.connection, message)
            else:
                journal.unposted.extend([message] * count)
                journal.set_state("fails", step == "fails")
                assert journal.commit() == (step == "commits")
            sent += [row[0] for row in other.outbox(False, sent[-1], 1000)]
            writing.remove_from_outbox(other.connection, sent[-chance.randint(1, 5) :])
        assert len(sent) - 1 == posted - len(journal.unposted)
