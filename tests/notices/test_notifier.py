import time
from contextlib import closing
from itertools import pairwise

import pytest

from daemon.common.clock import Clock
from daemon.compliance.verdict import Verdict
from daemon.episodes.find import find_episodes
from daemon.notices import child
from daemon.notices.courier import url_of
from daemon.notices.notice import Notice
from daemon.notices.notifier import Notifier
from daemon.notices.summary import Day, summary
from daemon.pipeline.messages import Messages
from daemon.storage.store import open_store
from tests.episodes.scenes import scene
from tests.notices.servers import Webhook
from tests.records import ZONE, Bench, at, site_of
from tests.system.rig import wait_for


@pytest.fixture
def hook(monkeypatch):
    """The command's tests send from a process of its own. These send too many for that."""

    def send(self, recipient, notice):
        outcome = child.send(url_of(recipient), notice.title, notice.text, notice.tone)
        return None if outcome == child.SENT else outcome

    monkeypatch.setattr("daemon.notices.courier.Courier.send", send)
    monkeypatch.setattr("daemon.notices.notifier.FIRST_RETRY_S", 0.05)
    hook = Webhook()
    yield hook
    hook.stop()


def started(folder, *entries):
    notifier = Notifier(folder)
    notifier.follow(site_of("notify:\n" + "".join(f"- {entry}\n" for entry in entries)).settings.notify)
    return closing(notifier)


def alert(standard="yard", state="raised", text="too loud", **more):
    verdict = Verdict(standard, "LAeq", "exceeded", 60, 50, "", at("02:00"), at("02:10"))
    return Messages("test", ZONE).alert(state, text, verdict).body | more


def drain(notifier):
    wait_for(lambda: not notifier.waiting, "the notices")


def test_what_fails_is_tried_again_and_outlasts_a_restart_and_a_corrected_password(tmp_path, hook, caplog):
    hook.status = 503
    with started(tmp_path, f"json://ann:wrong@{hook.address}/s3cret") as notifier:
        notifier.tell(alert(text="first: Connection refused"), "Fence")
        notifier.tell(alert(state="cleared", text="second"), "Fence")
        problem = wait_for(lambda: notifier.problem, "the failures")
    assert problem == "no notice gets to notify entry 1 (json): the server answered with HTTP status 503"
    assert (caplog.text.count("No notice gets"), "s3cret" in caplog.text) == (1, False)
    next(tmp_path.iterdir()).joinpath("000000000000.json").write_text('{"title": "torn')

    hook.status = 200
    with started(tmp_path, f"json://ann:right@{hook.address}/s3cret") as notifier:
        drain(notifier)
    assert hook.titles == ["Fence: yard LAeq is exceeded (and 1 more)"]
    assert hook.received[0]["message"].index("first") < hook.received[0]["message"].index("second")
    with started(tmp_path, f"json://ann:right@{hook.address}/s3cret") as notifier:
        assert not notifier.waiting


def test_a_flood_is_held_to_the_rate_and_gathered_so_that_none_is_lost(tmp_path, hook):
    began = time.monotonic()
    with started(tmp_path, f"{{url: '{hook.url}', max_per_hour: 3600}}") as notifier:
        for number in range(100):
            notifier.tell(alert(text=f"number {number}."), "Fence")
            time.sleep(0.02)
        drain(notifier)
    assert len(hook.received) <= 5 + time.monotonic() - began
    text = "".join(body["message"] for body in hook.received)
    assert [text.count(f"number {number}.") for number in range(100)] == [1] * 100


def test_a_recipient_that_is_down_and_a_disk_that_takes_nothing_stop_no_other_notice(tmp_path, hook):
    (tmp_path / "not a folder").touch()
    with started(tmp_path / "not a folder", "pigeon://loft", hook.url) as notifier:
        notifier.tell(alert("station"), "Fence")
        assert wait_for(lambda: hook.titles, "the notice") == ["Fence: station fault (LAeq)"]


def test_each_gets_what_it_asked_for(tmp_path, hook):
    with started(tmp_path, f"{{url: '{hook.url}', send: [exceeded], standards: Yard}}") as notifier:
        for each in (
            alert("station"), alert("road"), alert(certainty="suspected"), alert(state="cleared"),
            alert(certainty="confirmed"), alert(state="cleared", certainty="suspected"),
        ):  # fmt: skip
            notifier.tell(each, "Fence")
            drain(notifier)
    assert hook.titles == ["Fence: yard LAeq is exceeded", "Fence: yard LAeq alert is over"]


def test_one_summary_each_morning_whatever_the_restarts_and_the_clock(tmp_path, hook):
    spans = []

    def summarise(recipient, start, end):
        spans.append((start, end))
        return Notice("summary", "text")

    for moment in (
        "2026-10-30 12:00", "2026-10-31 06:29", "2026-10-31 06:30", "2026-10-31 06:31", "2026-10-31 06:10",
        "2026-10-31 06:40", "2026-11-01 09:00", "1999-01-01 09:00", "2026-11-01 09:05", "2026-11-02 06:30",
    ):  # fmt: skip
        with started(tmp_path, f"{{url: '{hook.url}', summary_at: 6:30am}}") as notifier:
            notifier.send_summaries(at(moment), ZONE, summarise)
    mornings = [at(f"2026-{date} 06:30") for date in ("10-30", "10-31", "11-01", "11-02")]
    assert spans == list(pairwise(mornings))  # the second is 25 hours long


def test_a_summary_says_what_the_day_was_like():
    bench = Bench("limits: [{name: own, metric: LAeq, window: 1 min, max: 65}]", "22:58")
    bench.play(120, 50).play(60, 70).play(60, 40)
    settings = site_of("notify: ntfys://topic").settings
    minutes = [each for each in bench.messages("interval") if each["seconds"] == 60]
    fault = alert("station", text="the microphone is not heard")
    span = at("22:52"), at("23:02")
    day = Day("Fence", ZONE, settings.lden.night, *span, minutes, bench.messages("verdict"), [fault], [fault])
    notice = summary(day, settings.notify[0])
    assert notice.title == "Fence, summary of 2026-06-10: a limit was exceeded"
    # 10 log10((2 x 10^5 + 10^7 + 10^4) / 4) = 64.07, and 10 log10((10^7 + 10^4) / 2) = 66.99
    for said in (
        "Measured: 40 %", "Whole period: LAeq 64.1 dB; LAFmax 70.0 dB, in the interval from 23:00",
        "Night (23:00-07:00): LAeq 67.0 dB", "own LAeq: exceeded, 70.0 dB against 65, by 23:01", "not heard",
    ):  # fmt: skip
        assert said in notice.text


def test_a_summary_goes_by_the_episodes_of_its_own_day(tmp_path):
    text = "limits: [{name: own, metric: LAeq, window: 10 min, max: 50}]"
    path = scene(tmp_path, text, "06:50", "07:10", ("06:55", 60, 70))
    settings = site_of("notify: ntfys://topic").settings

    def told(start, end):
        with open_store(path.parent / "data") as store:
            verdicts, episodes = (
                list(store.messages("verdict", start, end)),
                find_episodes(store, Clock(ZONE), start, end),
            )
        assert "exceeded" in [each["status"] for each in verdicts]
        day = Day("Fence", ZONE, settings.lden.night, start, end, [], verdicts, [], [], episodes)
        return summary(day, settings.notify[0])

    assert "- 06:55 to 06:56: loud sound for 1 min, up to 70 dB" in told(at("06:00"), at("07:00")).text
    assert told(at("07:00"), at("08:00")).title.endswith("no limit was found exceeded")
