import math

from pytest import approx

from daemon.compliance.conditions import Observation
from tests.station.cores import Post

LEQ = "intervals: [10 min]\nlimits: [{name: own, metric: LAeq, window: 10 min, max: 60}]"


def test_windows_intervals_and_the_day_go_on(tmp_path):
    post = Post(tmp_path, LEQ, "23:50").play(300, 50).stop().start().play(300, 40)
    expected_db = approx(10 * math.log10((1e5 + 1e4) / 2), abs=0.006)
    (interval,), (day,) = post.stored("interval"), post.stored("day")
    assert (interval["LAeq"], interval["coverage"], interval["L10"]) == (expected_db, 1, 50)
    assert day["Lnight"] == post.verdict("own/LAeq")["value"] == expected_db


def test_ldn_goes_on_from_the_store(tmp_path):
    post = Post(tmp_path, "limits: [{name: own, metric: Ldn, max: 50}]", "06:50").play(600, 70).stop()
    post.start().play(60, 70)
    exposure = 600 * 1e8 + 60 * 1e7
    assert post.verdict("own/Ldn")["value"] == approx(10 * math.log10(exposure / 86400), abs=0.006)


def test_a_period_that_ended_while_the_station_was_off_is_closed_once(tmp_path):
    post = Post(tmp_path, LEQ, "23:50").play(300, 50).stop()
    post.now += 7200
    post.start().play(10, 50).stop().start().play(10, 50)
    assert [interval["coverage"] for interval in post.stored("interval")] == [0.5]
    assert len(post.stored("day")) == 1
    assert post.query("SELECT end_s - start_s FROM gaps") == [(7200,)]


def test_an_alert_is_not_raised_twice_and_still_clears(tmp_path):
    post = Post(tmp_path, LEQ).play(30, 90).crash().start().play(30, 90)
    assert [alert["state"] for alert in post.stored("alert")] == ["raised"]
    post.crash().start().play(700, 40)
    assert [alert["state"] for alert in post.stored("alert")] == ["raised", "cleared"]


def test_verdicts_are_published_with_the_first_second_after_a_crash(tmp_path):
    post = Post(tmp_path, LEQ).play(200, 50).crash().start().play(1, 50)
    assert len(post.core.verdicts) == len(post.core.recorder.pipeline.judge.rules) > 0


def test_a_crash_loses_under_ten_seconds(tmp_path):
    for seconds in range(17, 27):
        (tmp_path / str(seconds)).mkdir()
        post = Post(tmp_path / str(seconds), "").play(seconds, 50).crash()
        assert seconds - 9 <= post.query("SELECT count(*) FROM seconds")[0][0] <= seconds


def test_the_worst_verdict_of_an_hour_survives_a_crash(tmp_path):
    post = Post(tmp_path, "limits: [{name: own, metric: LAFmax, max: 80}]").play(700, 40)
    post.play(1, 79).play(100, 40).crash().start().play(10, 40).stop()
    assert [verdict["value"] for verdict in post.stored("verdict")] == [79]


def test_weather_is_remembered(tmp_path):
    post = Post(tmp_path, "standards: [oregon-new-source]", "23:00")
    post.core.recorder.observe(Observation(post.now, post.now + 600, 30.0, None, False))
    post.play(100, 70).stop().start().play(20, 70)
    assert "wind" in post.verdict("oregon-new-source/L1")["reasons"]


def test_new_settings_judge_the_stored_window_and_clear_what_has_gone(tmp_path):
    post = Post(tmp_path, LEQ).play(600, 65)
    post.core.rebuild(post.write(LEQ.replace("own", "other").replace("60", "64")))
    alerts = [(alert["standard"], alert["state"], alert["value"]) for alert in post.stored("alert")]
    assert sorted(alerts)[0] == ("other", "raised", 65)
    assert ("own", "cleared", None) in alerts
    assert list(post.core.recorder.raised) == [("other", "LAeq")]


def test_a_fault_that_clicks_for_hours_stays_bounded(tmp_path):
    post = Post(tmp_path, "limits: [{name: own, metric: LAFmax, max: 80}]").play(30, 40)
    post.play(3 * 1800, [40, 90, 86.5, 83, 79.5, 76, 72.5, 69, 65.5, 62]).stop()
    assert len(post.stored("alert")) == 1
    assert 0 < len(post.stored("event")) < 3 * 1800 / 4
