"""noisepost notify"""

from daemon.cli.common import SiteFile


def notify(site_file: SiteFile) -> None:
    """Send a test notice to each entry of the site file's notify section."""
    from daemon.common.errors import InputError, StationError
    from daemon.common.formats import printable
    from daemon.notices.courier import Courier, name_of
    from daemon.notices.notice import Notice
    from daemon.site.load import load_site

    settings = load_site(site_file).settings
    if not settings.notify:
        raise InputError(f"{site_file}: has no notify section, so there is nobody to tell")
    title, failed = printable(f"{settings.station.name or settings.station.id}: test notice"), 0
    for number, recipient in enumerate(settings.notify, start=1):
        text = f"This is a test. The station sends these notices here: {', '.join(recipient.send)}."
        cause = Courier().send(recipient, Notice(title, text))
        print(f"{name_of(number, recipient)}: {f'NOT sent: {cause}' if cause else 'sent'}", flush=True)
        failed += cause is not None
    if failed:
        raise StationError(f"{failed} of {len(settings.notify)} test notices could not be sent")
