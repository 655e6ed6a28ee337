import numpy as np

from daemon.common.localtime import instant
from daemon.station.control import ask
from daemon.storage.store import open_store
from tests.system.rig import RATE, end, reads, wait_for


def test_one_bit_of_noise_raises_an_alert_and_is_never_within(rig):
    rig.start(
        "limits: [{name: own, metric: LAeq, window: 3 s, max: 60}]",
        hum=False,
        microphone="full_scale_db: 120, noise_floor_db: 40",
    )
    dead = rig.microphone.play(np.random.default_rng(0).choice([-1, 1], 90 * RATE) * 2.0**-15)
    assert "own noise" in rig.alert("microphone", "raised")["text"]
    health = rig.heard.wait("health", lambda health: health["input"]["state"] == "doubtful")
    assert [alert["certainty"] for alert in health["alerts"]] == ["measured"]
    rig.next_second(lambda second: "microphone_doubtful" in second["flags"])
    wait_for(lambda: rig.heard.messages("verdict")[-1]["status"] == "inconclusive", "no more `within`")

    # The seconds before the station was sure are taken back too.
    first = next(second for second in rig.heard.messages("second") if second["LAeq"] is not None)
    assert "microphone_doubtful" not in first["flags"]
    ask(rig.folder / "data", "flush")
    with open_store(rig.folder / "data") as store:
        assert all(
            "microphone_doubtful" in record.flags for record in store.records(instant(first["end"]), 2**40)
        )

    rig.microphone.hum()
    end(dead)
    rig.alert("microphone", "cleared")
    rig.next_second(lambda second: reads(50)(second) and not second["flags"].count("microphone_doubtful"))
    wait_for(lambda: rig.heard.messages("verdict")[-1]["status"] == "within", "`within` again")
