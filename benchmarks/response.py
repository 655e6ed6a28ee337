"""How soon a subscriber learns of a loud sound, of a lost microphone, and of its return."""

import random
import time
from contextlib import ExitStack
from pathlib import Path

from daemon.common.localtime import instant
from tests.system.rig import Broker, Daemon, Subscriber, VirtualMicrophone, reads, sine, write_site

ROUNDS = 5
SITE = "alerts: {hold_off: 1 s}\nlimits: [{name: loud, metric: LAFmax, window: 1 s, max: 80}]"


def run(folder: Path) -> dict[str, float]:
    chance, delays_s = random.Random(0), {"alert_s": [], "input_alert_s": [], "input_return_s": []}
    with ExitStack() as stack:
        broker, microphone = Broker(folder).start(), VirtualMicrophone().start()
        heard = Subscriber(broker.port)
        daemon = Daemon(write_site(folder, broker.port, SITE, data="response"), microphone)
        for part in (broker, microphone, heard, daemon):
            stack.callback(part.stop)

        def delay_s(action, kind, check=lambda body: True, **fields) -> float:
            time.sleep(chance.uniform(3, 4))
            heard.received.clear()
            began = time.time()
            action()
            return (
                heard.arrival(
                    heard.wait(kind, lambda body: instant(body["end"]) > began - 1 and check(body), **fields)
                )
                - began
            )

        for _ in range(ROUNDS):
            # A fault that keeps coming back is slow to clear, so each round has a daemon of its own.
            microphone.hum()
            daemon.stop()
            delay_s(daemon.start, "second", reads(50))
            delays_s["alert_s"].append(
                delay_s(lambda: microphone.play(sine(94, 0.5)), "alert", metric="LAFmax", state="raised")
            )
            delays_s["input_alert_s"].append(
                delay_s(microphone.unplug, "alert", metric="input", state="raised")
            )
            delays_s["input_return_s"].append(delay_s(microphone.start, "second"))
    return {f"slowest_{name}": max(delays) for name, delays in delays_s.items()}
