"""What is wrong with a site beyond its own text: the files that it names, and doubtful choices."""

from collections.abc import Iterator

from daemon.calibration.response_file import read_response_file
from daemon.calibration.sensitivity import find_sensitivity, no_calibration
from daemon.common.errors import InputError
from daemon.mqtt.secrets import read_password, tls_context
from daemon.notices.child import NOT_UNDERSTOOD, is_understood
from daemon.notices.courier import url_of
from daemon.site.doubts import doubts_about
from daemon.site.load import Site
from daemon.yaml_files.document import fold

Finding = tuple[tuple[str | int, ...], str]


def note_unreadable_files(site: Site) -> None:
    """Adds a mistake to the site's document for each file that cannot be used."""
    microphone, mqtt = site.settings.microphone, site.settings.mqtt
    try:
        if microphone.calibration_file:
            read_response_file(microphone.calibration_file)
    except InputError as error:
        site.document.note(("microphone", "calibration_file"), str(error))
    try:
        if mqtt and mqtt.password_file:
            read_password(mqtt.password_file)
    except InputError as error:
        site.document.note(("mqtt", "password_file"), str(error))
    try:
        if mqtt and mqtt.tls:
            tls_context(mqtt.tls)
    except InputError as error:
        site.document.note(("mqtt", "tls"), str(error))


def note_unusable_recipients(site: Site) -> None:
    """For `check` alone: it imports Apprise, and a station is to measure whoever cannot be told."""
    names = {
        fold(name) for name in (*(use.label for use in site.standards), *(own.name for own in site.limits))
    }
    for index, recipient in enumerate(site.settings.notify):
        try:
            if not is_understood(url_of(recipient)):
                site.document.note(("notify", index), NOT_UNDERSTOOD)
        except InputError as error:
            site.document.note(("notify", index, "url_file"), str(error))
        for name in recipient.standards:
            if fold(name) not in names:
                site.document.note(
                    ("notify", index, "standards"), f"'{name}' is no standard or limit of this file"
                )


def warnings_about(site: Site) -> list[str]:
    found = [*_station(site), *_microphone(site), *_position(site), *_direction(site), *_weather(site)]
    return [*doubts_about(site), *(f"{site.locate(*place)}: {text}" for place, text in found)]


def _station(site: Site) -> Iterator[Finding]:
    station = site.settings.station
    if "timezone" not in station.model_fields_set:
        yield ("station",), f"station.timezone is not given; night follows this machine's, {station.timezone}"


def _microphone(site: Site) -> Iterator[Finding]:
    try:
        sensitivity = find_sensitivity(site)
    except InputError as error:
        yield ("storage", "directory"), str(error)
        return
    if sensitivity is None:
        yield ("microphone",), no_calibration(site)
    elif sensitivity.basis == "estimate":
        yield (
            ("microphone", "calibration_file"),
            f"full_scale_db is estimated as {sensitivity.full_scale_db:.1f}, which may be several dB off; "
            "`noisepost calibrate` measures it",
        )


def _position(site: Site) -> Iterator[Finding]:
    for use in site.standards:
        for key, why in use.position_warnings(site.settings.position):
            yield ("position", key), f"position.{key} does not suit {use.label}: {why}"


def _direction(site: Site) -> Iterator[Finding]:
    if direction := site.settings.direction:
        for place, text in direction.doubts(site.settings.input.device):
            yield ("direction", *place), text


def _weather(site: Site) -> Iterator[Finding]:
    weather = site.settings.weather
    if weather and not site.settings.mqtt:
        yield ("weather",), "weather comes through the broker, and there is no `mqtt` section"
    elif weather and not weather.rain:
        yield ("weather",), "without weather.rain, standards that need dry weather stay `weather_unchecked`"
