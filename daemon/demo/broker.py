"""A small MQTT broker on loopback, in a thread of this process."""

import asyncio
import logging
import socket
import threading
from concurrent.futures import Future

from daemon.common.errors import StationError

HOST = "127.0.0.1"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def start_broker(port: int) -> None:
    """It keeps nothing, so it simply ends with the process."""
    try:
        from amqtt.broker import Broker
    except ImportError as error:
        raise StationError(
            "the demo's broker is not installed: run `pip install amqtt` in noisepost's environment, "
            "or install noisepost with its [demo] extra"
        ) from error
    for library in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    started: Future[None] = Future()
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def serve() -> None:
        try:
            await Broker(config).start()
        except Exception as error:
            started.set_exception(StationError(f"the demo's broker cannot listen on port {port}: {error}"))
            return
        started.set_result(None)
        await asyncio.Event().wait()

    threading.Thread(target=asyncio.run, args=(serve(),), name="broker", daemon=True).start()
    started.result()
