"""`check` and `status` beside a running station whose file has been edited."""

from tests.commands import noisepost

LIMIT = "limits: [{name: own, metric: LAFmax, max: 60}]\n"


def test_check_says_when_the_station_runs_on_other_settings(machine):
    machine.write(LIMIT)
    machine.start()
    machine.write("# a comment\n" + LIMIT)
    assert "running station" not in noisepost("check", machine.path).err
    machine.write(LIMIT.replace("60", "50"))
    result = noisepost("check", machine.path)
    assert (result.status, "other settings than this file, in limits;" in result.err) == (0, True)
    machine.write(LIMIT.replace("max:", "mx:"))
    result = noisepost("check", machine.path)
    assert (result.status, "keeps its last good settings" in result.err) == (2, True)
    machine.stop()
    machine.write(LIMIT.replace("60", "50"))
    assert "running station" not in noisepost("check", machine.path).err


def test_the_gap_of_a_restart_is_counted(machine):
    machine.start()
    machine.hear(5)
    machine.stop()
    machine.wait(100)
    machine.start()
    machine.hear(5)
    assert machine.station.refresh_health().body["gaps"] == {"count": 1, "seconds": 100}
