"""Small or read-only file systems, in a mount namespace that needs no root and leaves nothing behind."""

import subprocess

import pytest


def confined(mount):
    """The words that run a command after the shell line `mount`."""
    words = ["unshare", "--map-root-user", "--mount", "sh", "-c", f'{mount} && exec "$@"', "sh"]
    if subprocess.run([*words[:3], "true"]).returncode:
        pytest.skip("this kernel allows no user namespace in which to mount a file system")
    return words


def read_only(folder):
    return confined(f"mount --bind {folder} {folder} && mount -o remount,bind,ro {folder}")
