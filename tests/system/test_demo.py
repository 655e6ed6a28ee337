import re
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

from daemon.demo.array import NEIGHBOUR_DEG
from tests.system.rig import CHECKOUT, NOISEPOST, Subscriber, end


def test_the_demo_shows_a_yard_verdict_and_a_property_line_alert_to_any_subscriber(rig):
    shown = []
    with subprocess.Popen([*NOISEPOST, "demo"], stdout=subprocess.PIPE, text=True, cwd=CHECKOUT) as demo:
        try:
            while "mosquitto_sub" not in "".join(shown):
                shown.append(demo.stdout.readline())
                assert shown[-1]
            heard = rig.own(Subscriber(int(re.search(r"-p (\d+)", shown[-1])[1])))
            verdict = heard.wait("verdict", standard="rail-coupling", status="exceeded")
            assert 95 <= verdict["value"] <= 100 and verdict["certainty"] == "located"
            assert 95 <= heard.wait("event", source="coupling", sector="yard")["LAFmax"] <= 100.2
            blow = heard.wait("event", source="coupling", sector="neighbour")
            assert abs(blow["bearing_deg"] - NEIGHBOUR_DEG) < 5
            with build_opener(ProxyHandler({})).open(re.search(r"http://127\S+", "".join(shown))[0]) as page:
                assert page.status == 200
            demo.send_signal(signal.SIGINT)
            output = demo.communicate(timeout=30)[0]
        finally:
            end(demo)
    assert demo.returncode == 0
    assert re.search(r"second +LAeq +5\d", output)
    assert re.search(r"alert +raised: oregon-new-source L50", output)
    assert re.search(r"rail-coupling +Ladj_ave_max +exceeded", output)
