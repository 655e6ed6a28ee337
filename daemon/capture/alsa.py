"""What the capture process needs of ALSA, and PortAudio does not offer."""

import ctypes
import errno
import time
from collections.abc import Iterator
from contextlib import suppress
from ctypes import byref, c_void_p

_LIBRARY = "libasound.so.2"
_NONBLOCK = 1
_TURNING_S = 1  # a knob that is being turned says so many times


def unload_plugins() -> None:
    """Listing devices loads every plugin, and one of them brings all of FFmpeg. No device may be open."""
    with suppress(OSError):
        ctypes.CDLL(_LIBRARY).snd_config_update_free_global()


def mixer_events(mixer: str) -> Iterator[None]:
    """Yields as the watch begins, and after each change. It ends if ALSA cannot watch this mixer."""
    try:
        alsa = ctypes.CDLL(_LIBRARY)
    except OSError:
        return
    controls, event = c_void_p(), c_void_p()
    if (
        alsa.snd_ctl_open(byref(controls), mixer.encode(), _NONBLOCK) < 0
        or alsa.snd_ctl_subscribe_events(controls, 1) < 0
        or alsa.snd_ctl_event_malloc(byref(event)) < 0
    ):
        return
    while True:
        yield
        time.sleep(_TURNING_S)
        status = alsa.snd_ctl_wait(controls, -1)
        while status > 0:
            status = alsa.snd_ctl_read(controls, event)
        if status not in (0, -errno.EAGAIN, -errno.EINTR):
            return
