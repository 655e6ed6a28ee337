import io

import pytest

from tests.commands import noisepost


def exclude(machine, *options):
    """The station's main loop is this thread, so the command is run while it is stopped."""
    return noisepost("exclude", machine.stop().path, *options)


def test_events_in_excluded_time_are_kept_and_count_after_an_undo(machine):
    machine.write("limits: [{name: own, metric: LAFmax, max: 80}]").start().hear(20)
    mistyped = "--from", "2026-06-10 12:00:10", "--to", "2027-06-10 12:00:20", "--reason", "a mower"
    assert exclude(machine, *mistyped, "--yes").status == 0
    machine.start().bang().hear(60).stop()
    assert [event["flags"] for event in machine.stored("event")] == [["excluded"]]
    assert machine.stored("alert") == machine.stored("verdict", status="exceeded") == []
    assert exclude(machine, "--undo", 1).status == 0
    assert [event["flags"] for event in machine.stored("event")] == [[]]
    assert machine.stored("verdict", status="exceeded")


@pytest.mark.parametrize(
    ("span", "doubt"),
    [(("2025-06-10", "2026-06-10"), "366 d long"), (("2199-06-10", "2199-06-10"), "from now")],
)
@pytest.mark.parametrize("answer", ["", "n\n", "y\n"])
def test_a_long_or_future_span_asks_first(machine, monkeypatch, span, doubt, answer):
    machine.start().hear(10)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    result = exclude(machine, "--from", span[0], "--to", span[1], "--reason", "a mower")
    assert doubt in result.err
    expected = (0, [(1,)]) if answer == "y\n" else (2, [(0,)])
    assert (result.status, machine.query("SELECT count(*) FROM reviews")) == expected
