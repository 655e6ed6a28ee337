"""A clip is on the disk before its row is committed. An empty file with a signed name vouches for it
meanwhile, so a crash in between is no break, however much later the station can write again."""

from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from daemon.storage.clip_records import digest_of, note_clip, noted_digest
from daemon.storage.sealing.key import read_key
from daemon.storage.sealing.seal import public_key
from daemon.storage.store import Store

NEW_CLIPS = "new-clips"  # the folder of those files


def vouch_for(directory: Path, event_id: str, digest: str) -> bool:
    """Whether it could. Without the key nothing is sealed, of which an alert tells."""
    with suppress(OSError):
        if key := read_key(directory):
            (directory / NEW_CLIPS).mkdir(exist_ok=True)
            (directory / NEW_CLIPS / f"{event_id}.{key.sign(_text(event_id, digest)).hex()}").touch()
            return True
    return False


def vouchers(directory: Path) -> dict[str, Path]:
    """By the ids of their events."""
    return {file.stem: file for file in (directory / NEW_CLIPS).glob("*")}


def vouches(voucher: Path, digest: str, key: str) -> bool:
    with suppress(InvalidSignature, ValueError):
        signature = bytes.fromhex(voucher.suffix[1:])
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(signature, _text(voucher.stem, digest))
        return True
    return False


def note_new_clips(store: Store) -> list[Path]:
    """Call it inside a transaction. Returns the files that may be removed once that is committed."""
    spent = []
    for event_id, voucher in vouchers(store.directory).items():
        with suppress(OSError):
            clip = None if noted_digest(store.connection, event_id) else store.clip(event_id)
            key = read_key(store.directory) if clip else None
            if clip and key and vouches(voucher, digest := digest_of(clip), public_key(key)):
                if clip.stat().st_nlink > 1 and not store.find_events(event_id):
                    clip.unlink()  # its event was being dated again, and has the clip under the other name
                note_clip(store.connection, clip, digest)
            spent.append(voucher)
    return spent


def _text(event_id: str, digest: str) -> bytes:
    return f"clip {event_id} {digest}".encode()
