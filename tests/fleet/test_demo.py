import signal
import subprocess
import time
from urllib.request import ProxyHandler, build_opener

from daemon.demo.fleet import Invented
from tests.fleet.rig import ZONE
from tests.message_schemas import assert_valid
from tests.system.rig import CHECKOUT, NOISEPOST, end, wait_for


def test_the_demo_shows_a_fleet_that_is_heard_through_its_broker():
    command = [*NOISEPOST, "demo", "--stations", "4", "--duration", "5min"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=CHECKOUT) as demo:
        try:
            url = next(line for line in demo.stdout if "Fleet page" in line).split()[-1]

            def page():
                with build_opener(ProxyHandler({})).open(url) as reply:
                    return reply.read().decode()

            wait_for(lambda: page().count("input ok") == 4, "every station's health")
            assert page().count("100 %") == 4
            assert "over the limit of 65 dB" in page()
            demo.send_signal(signal.SIGINT)
            assert demo.wait(30) == 0
        finally:
            end(demo)


def test_an_invented_station_keeps_to_the_schemas():
    station = Invented(0, ZONE)
    messages = {message.type: message for message in station.hear_until(time.time())}
    assert messages.keys() == {"interval", "day", "verdict", "alert"}
    for message in (*messages.values(), station.health(0)):
        assert_valid(message.body)
