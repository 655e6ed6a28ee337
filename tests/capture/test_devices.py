"""No sound card can be had here, so these use the names and errors that PortAudio gives for one."""

from types import SimpleNamespace

import pytest

from daemon.capture import devices
from daemon.capture.devices import Device, channels_to_open, explain_refusal, find_input
from daemon.common.errors import StationError

UMIK = Device(3, "Umik-1  Gain: 18dB: USB Audio (hw:2,0)", 2)
WEBCAM = Device(1, "C920: USB Audio (hw:0,0)", 2, is_default=True)


@pytest.mark.parametrize("wanted", ["UMIK-1", "umik-1  gain: 18dB: USB Audio (hw:1,0)"])
def test_a_device_is_found_by_name_whatever_its_card_number(wanted):
    assert find_input(wanted, [WEBCAM, UMIK]) == UMIK
    assert UMIK.mixer == "hw:2"


def test_a_missing_microphone_is_never_replaced_by_another(tmp_path):
    with pytest.raises(StationError, match="no input is named 'UMIK-1'; found: 'C920: USB Audio'"):
        find_input("UMIK-1", [WEBCAM], tmp_path / "cards")


def test_a_name_that_fits_two_is_refused():
    with pytest.raises(StationError, match="fits more than one input"):
        find_input("USB", [WEBCAM, UMIK])


def test_two_inputs_of_one_card_are_told_apart_by_their_own_numbers():
    first, second = (Device(number, f"Loopback: PCM (hw:3,{number})", 2) for number in (0, 1))
    assert find_input("Loopback: PCM (hw:1,1)", [first, second]) == second


def test_a_card_that_the_kernel_has_and_portaudio_lacks_is_busy(tmp_path):
    (tmp_path / "cards").write_text(" 2 [U18dB          ]: USB-Audio - Umik-1  Gain: 18dB\n")
    with pytest.raises(StationError, match="busy"):
        find_input("UMIK-1", [WEBCAM], tmp_path / "cards")


def test_a_channel_that_the_device_lacks():
    with pytest.raises(StationError, match="has no channel 3; it has 2"):
        channels_to_open(UMIK, 3)


def test_a_refusal_says_which_rates_work_or_that_it_is_busy(monkeypatch):
    def check(*device, samplerate):
        if samplerate not in (44100, 48000):
            raise LookupError

    fixed_rates = SimpleNamespace(check_input_settings=check, PortAudioError=LookupError)
    monkeypatch.setattr(devices, "portaudio", lambda: fixed_rates)
    refusal = explain_refusal(UMIK, 96000, LookupError("Invalid sample rate", -9997))
    assert "refuses 96000 Hz; these rates work: 44100, 48000" in str(refusal)
    assert "busy" in str(explain_refusal(UMIK, 48000, LookupError("Device unavailable", -9985)))


def test_an_array_opens_with_all_of_its_cards_channels_at_a_rate_that_it_has(monkeypatch):
    def check(index, channels, kind, samplerate):
        if (channels, samplerate) != (6, 16000):
            raise LookupError

    only_one_way = SimpleNamespace(check_input_settings=check, PortAudioError=LookupError)
    monkeypatch.setattr(devices, "portaudio", lambda: only_one_way)
    respeaker = Device(0, "ReSpeaker 4 Mic Array (UAC1.0): USB Audio (hw:2,0)", 6)
    assert devices.nearest_rate(respeaker, channels_to_open(respeaker, 5, 5), 48000) == 16000


def test_an_input_that_lacks_an_arrays_channels_still_opens_for_measuring():
    assert channels_to_open(UMIK, 1, 5) == 2
