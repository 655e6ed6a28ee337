"""noisepost episodes"""

from daemon.cli.common import AsJson, FromTime, SiteFile, ToTime, flush, time_span


def episodes(site_file: SiteFile, from_: FromTime = None, to: ToTime = None, as_json: AsJson = False) -> None:
    """List the times when sound broke a limit, or may have."""
    from daemon.common.formats import printable
    from daemon.common.json_text import to_json
    from daemon.episodes.find import clock_of, find_episodes
    from daemon.episodes.message import episode_body
    from daemon.site.load import load_site
    from daemon.storage.store import open_store

    site = load_site(site_file)
    station, span = site.settings.station, time_span(site, from_, to)
    flush(site)
    with open_store(site.settings.storage.directory) as store:
        clock = clock_of(store, station.timezone)
        found = find_episodes(store, clock, *span)
    for episode in found:
        if as_json:
            print(to_json(episode_body(episode, station)))
        else:
            print(printable(f"{clock.date(episode.start)}  {episode.text}".strip()))
    if not found and not as_json:
        print("No episodes: no sound in that time was found to break a limit, or is suspected of it.")
