"""A station's clips: sealed, and within their allowance."""

from pathlib import Path

from daemon.site.load import Site
from daemon.storage.clip_forms import Allowance
from daemon.storage.clip_records import note_clip
from daemon.storage.clips import ClipRecorder
from daemon.storage.journal import Journal
from daemon.storage.new_clips import vouch_for
from daemon.storage.store import CLIPS


def clip_recorder(site: Site, journal: Journal) -> ClipRecorder | None:
    def coming(clip: Path, digest: str) -> None:
        if vouch_for(journal.directory, clip.stem, digest):
            journal.write_later(note_clip, clip, digest)  # the next seal takes it
        else:
            journal.write(note_clip, clip, digest, lasting=True)

    events = site.settings.events
    if not events.clips:
        return None
    return ClipRecorder(
        journal.directory / CLIPS, site.settings.input.sample_rate, events.clip_before, events.clip_after,
        coming, events.skip_voices, Allowance(events.clip_allowance),
    )  # fmt: skip
