"""noisepost check"""

from daemon.cli.common import SiteFile, warn


def check(site_file: SiteFile) -> None:
    """Report every mistake in a site file, with its line."""
    from daemon.site.load import read_site
    from daemon.station.site_checks import note_unreadable_files, note_unusable_recipients, warnings_about
    from daemon.station.unloaded import running_site, unloaded_changes

    site, document = read_site(site_file)
    running = running_site(site_file)
    if site:
        note_unreadable_files(site)
        note_unusable_recipients(site)
    if running and document.mistakes:
        warn("the running station keeps its last good settings until these mistakes are mended")
    document.raise_mistakes()
    assert site is not None
    for warning in warnings_about(site):
        warn(warning)
    if running and (changes := unloaded_changes(site, running)):
        warn(changes)
    rules = len(site.rules(site.context()))
    print(f"{site_file}: OK. Station {site.settings.station.id}, {rules} rule{'s' * (rules != 1)}.")
