"""A checker of bundles that follows docs/evidence.md, and uses nothing of noisepost."""

import hashlib
import json
import re
import zipfile
from datetime import datetime
from math import inf

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

REACH = {  # before, and after
    **dict.fromkeys(["intervals", "days", "alerts", "events", "verdicts"], (0, 1)),
    **dict.fromkeys(["settings", "reviews", "rejudgings"], (inf, 0)),
    **dict.fromkeys(["calibrations", "removed_rows", "state"], (inf, inf)),
    "weather": (3600, 0),
    "gaps": (0, 86400),
}


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def content(name, data):
    rows, blob = data.count(b"\n"), rb'\{"hex":"([0-9A-F]*)"\}'
    if name.split("/")[1] in ("seconds", "repeated_seconds"):
        packed = bytes.fromhex(b"".join(re.findall(blob, data)).decode())
        data = re.sub(blob, lambda found: b"#%d" % (len(found[1]) // 2), data) + packed
    return rows, sha256(data)


def fingerprint(key):
    digits = sha256(bytes.fromhex(key))
    return " ".join(digits[at : at + 4] for at in range(0, 32, 4))


def is_signed(body, key):
    rest = {name: value for name, value in body.items() if name not in ("hash", "signature")}
    text = json.dumps(rest, sort_keys=True, separators=(",", ":")).encode()
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(bytes.fromhex(body["signature"]), text)
    except InvalidSignature:
        return False
    return (body["key"], body["hash"]) == (key, sha256(text))


def bears_on(table, hour, start, end):
    before, after = REACH.get(table, (0, 0))
    return hour < end + after and hour + 3600 > start - before


def broken_rules(path, kept=()):
    """The numbers of the rules that the bundle breaks."""
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(files.pop("manifest.json"))
    key, start, end = manifest["key"], manifest["start_s"], manifest["end_s"]
    holds = dict.fromkeys(range(1, 7), True)
    holds[1] = is_signed(manifest, key) and (manifest["type"], manifest["format"]) == ("bundle", 1)
    holds[1] &= manifest["files"] == {name: sha256(data) for name, data in files.items()}

    seals = [json.loads(line) for line in files["seals.jsonl"].splitlines()]
    number, previous, sealed_from, left = 0, "", seals[0].get("sealed_from", -inf), {}
    for seal in seals:
        holds[2] &= is_signed(seal, key) and "broken" not in seal
        holds[2] &= (seal["number"], seal["previous"]) == (number + 1, previous)
        number, previous = seal["number"], seal["hash"]
        for step in seal["steps"]:
            cell = step["table"], step["hour"]
            if bears_on(*cell, start, end):
                is_free = "damaged" in step or (cell not in left and not bears_on(*cell, sealed_from, inf))
                holds[3] &= is_free or (step["rows_before"], step["digest_before"]) == left.get(cell, (0, ""))
                left[cell] = step["rows"], step["digest"]
    holds[2] &= (number, previous) == (manifest["last_seal"], manifest["last_hash"])

    wanted = {f"sealed/{table}/{hour}.jsonl": last for (table, hour), last in left.items() if last[0]}
    for name in manifest["withheld"]:
        if name.startswith("sealed/settings/") and name not in files:
            wanted.pop(name, None)
    rows = {name: data for name, data in files.items() if name.startswith("sealed/")}
    holds[4] = wanted == {name: content(name, data) for name, data in rows.items()}

    noted = [json.loads(line) for name in rows if "/clips/" in name for line in rows[name].splitlines()]
    clips = {f"clips/{event_id}.flac": digest for event_id, at, digest in noted if start <= at < end}
    holds[5] = all(name in files and sha256(files[name]) == digest for name, digest in clips.items())
    others = [name for name in files if name.startswith("clips/") and name not in clips]
    holds[5] &= all(int(name[6:14], 16) < sealed_from for name in others)

    hashes = {seal["number"]: seal["hash"] for seal in seals}
    for seal in kept:
        is_later = seal["number"] > number and datetime.fromisoformat(seal["start"]).timestamp() >= end - 60
        holds[6] &= is_later or hashes.get(seal["number"]) == seal["hash"]
    return {rule for rule, held in holds.items() if not held}
