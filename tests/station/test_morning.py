from tests.notices.servers import Webhook
from tests.system.rig import wait_for


def test_the_summary_comes_at_its_time_with_the_latest_verdicts(machine):
    hook = Webhook()
    site = f"limits: [{{name: own, metric: LAFmax, max: 60}}]\nnotify: [{{url: '{hook.url}', send: summary}}]"
    try:
        machine.write(site).boot("06:57").start().hear(150).bang(75).hear(9)
        assert not machine.station.core.notifier.waiting
        machine.hear(2)
        (notice,) = wait_for(lambda: hook.received, "the summary", 90)
    finally:
        hook.stop()
    assert notice["title"] == "test, summary of 2026-06-10: a limit was exceeded"
    assert "LAFmax 75.0 dB, in the interval from 06:59" in notice["message"]
