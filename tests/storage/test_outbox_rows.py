import random
from contextlib import closing

from daemon.pipeline.messages import Messages
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.store import Store
from tests.records import ZONE


def test_numbers_only_grow_whoever_writes_and_whatever_is_removed_or_rolled_back(tmp_path, monkeypatch):
    """The sender never looks back, so a row with an earlier number would not be sent."""
    monkeypatch.setattr("daemon.storage.outbox_rows._RESERVED", 3)
    message, chance, sent, posted = Messages("test", ZONE).build("event", 0, 1, {}), random.Random(1), [0], 0
    with (
        closing(Journal(tmp_path, sealed=False)) as journal,
        closing(Store(tmp_path, writable=True)) as other,
    ):
        other.connection.execute(
            "CREATE TRIGGER failing BEFORE INSERT ON state WHEN new.value = 'true' "
            "BEGIN SELECT RAISE(ABORT, 'no room'); END"
        )
        for _ in range(200):
            count = chance.randint(1, 3)
            posted += count
            if chance.random() < 0.4:
                for _ in range(count):
                    writing.post(other.connection, message)
            else:
                journal.unposted.extend([message] * count)
                journal.set_state("fails", fails := chance.random() < 0.3)
                assert journal.commit() != fails
            sent += [row[0] for row in other.outbox(False, sent[-1], 1000)]
            writing.remove_from_outbox(other.connection, sent[-chance.randint(1, 5) :])
        assert len(sent) - 1 == posted - len(journal.unposted)
