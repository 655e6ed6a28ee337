import itertools
import json
import shutil
import time

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from daemon.fleet.standing import standings
from daemon.storage.outbox_rows import unpacked
from daemon.storage.sealing.seal import signed
from tests.commands import noisepost
from tests.fleet.rig import health
from tests.station.machine import NO_BROKER

KEY, OTHER_KEY = (Ed25519PrivateKey.from_private_bytes(bytes([n] * 32)) for n in (1, 2))


def chain(count, after=None, key=KEY, station="north"):
    seals = [after] if after else []
    for _ in range(count):
        number, previous = (seals[-1]["number"] + 1, seals[-1]["hash"]) if seals else (1, "")
        header = health(1_790_000_000 + 600 * number, station) | {"type": "seal"}
        seals.append(
            signed(header | {"number": number, "previous": previous, "steps": [], "changes": []}, key)
        )
    return seals[-count:]


def notes(keeper):
    return keeper.database.run("SELECT kind, number FROM seal_notes WHERE is_first")


def test_a_sound_chain_raises_nothing_in_any_order(keeper):
    for number, order in enumerate(itertools.permutations(range(3))):
        seals = chain(3, station=f"post-{number}")
        keeper.take(*(seals[place] for place in order), seals[0])
    assert len(keeper.ids("seals")) == 18
    assert keeper.troubles == notes(keeper) == []


def test_a_fork_is_told_once_and_both_branches_are_exported(keeper, monkeypatch):
    monkeypatch.setattr("daemon.fleet.seals._AT_ONCE", 2)
    first = chain(5)
    second = chain(4, after=first[1])
    keeper.take(*first, *second, *chain(1, station="south"))
    assert notes(keeper) == [("fork", 3)]
    assert keeper.troubles == ["its chain of seals forks: there are two versions of seal 3"]
    worst = standings(keeper.database, keeper.fleet.settings, time.time())[0]
    assert (worst.station, worst.state, [each.text for each in worst.alerts]) == (
        "north",
        "fault",
        keeper.troubles,
    )

    lines = noisepost("collect", keeper.fleet.path, "--seals", "north").out.splitlines()
    assert len(lines) == 9 and all(seal in map(json.loads, lines) for seal in first + second)
    assert "did you mean north?" in noisepost("collect", keeper.fleet.path, "--seals", "nort").err


def test_a_fork_shows_even_if_only_one_version_of_a_seal_came(keeper):
    for station, order in (("north", 1), ("south", -1)):
        first = chain(2, station=station)
        keeper.take(*[first[1], chain(2, after=first[0], station=station)[1]][::order])
    assert notes(keeper) == [("fork", 2)] * 2


def test_a_new_key_and_a_changed_seal_are_noted(keeper):
    seals = chain(3)
    keeper.take(*seals[:2], *chain(2, key=OTHER_KEY), seals[2] | {"previous": "0"})
    assert notes(keeper) == [("key", 1), ("unsound", 0)]
    assert len(keeper.ids("seals")) == 5
    assert len(noisepost("collect", keeper.fleet.path, "--seals", "north").out.splitlines()) == 4


def test_a_real_stations_seals_verify_it_until_an_old_copy_is_put_back(machine, keeper, tmp_path):
    def run_and_collect(level_db):
        machine.start().bang().hear(60, level_db).stop()
        sent = machine.query("SELECT topic, payload FROM outbox")
        keeper.take(*((f"test/{topic}", unpacked(payload).encode()) for topic, payload in sent))
        kept.write_text(noisepost("collect", keeper.fleet.path, "--seals", "test").out)
        return noisepost("verify", machine.path, "--seals", kept).status

    kept = tmp_path / "seals.jsonl"
    machine.write(f"mqtt: {{{NO_BROKER}}}\n")
    assert run_and_collect(40) == 0
    shutil.copytree(machine.directory, tmp_path / "copy")
    assert (run_and_collect(80), notes(keeper)) == (0, [])
    assert keeper.ids("events") and keeper.database.run("SELECT * FROM set_aside") == []

    shutil.rmtree(machine.directory)
    (tmp_path / "copy").rename(machine.directory)
    assert run_and_collect(40) == 1
    assert [kind for kind, _ in notes(keeper)] == ["fork"]
