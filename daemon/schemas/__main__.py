from daemon.schemas import NAMES, schema_text, shipped_path

for name in NAMES:
    shipped_path(name).write_text(schema_text(name))
