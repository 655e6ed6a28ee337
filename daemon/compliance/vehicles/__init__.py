"""Road vehicles, and what their procedures share with those for trains."""

from daemon.compliance.standard import Standard

STANDARDS: tuple[Standard, ...] = ()
