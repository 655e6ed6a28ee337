"""Takes the secrets out of a site file's text, and leaves it a site file with the same rules."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import yaml

from daemon.yaml_files.document import fold

_LOGIN = re.compile(r"(?<=://)[^\s/]*@")
_RISKY_COMMENT = re.compile(r"#.*(://|pass|pwd|secret|token|key|login|credential).*", re.IGNORECASE)


def without_secrets(texts: Mapping[str, str]) -> dict[str, str]:
    """Withholds the URLs under `notify`, the login in any other URL, and comments that may hold either."""
    return {name: _cleaned(text) for name, text in texts.items()}


@lru_cache(32)
def _cleaned(text: str) -> str:
    try:
        scalars = [token for token in yaml.scan(text) if isinstance(token, yaml.ScalarToken)]
        secret = {node.end_mark.index for node in _notify_urls(yaml.compose(text, yaml.BaseLoader))}
    except (yaml.YAMLError, RecursionError):
        return re.sub(r"://[^\s,\]}\"']+", "://withheld", _RISKY_COMMENT.sub("# withheld", text))
    parts, at, count = [], 0, 0
    for token in scalars:
        start, end = token.start_mark.index, token.end_mark.index
        parts.append(_RISKY_COMMENT.sub("# withheld", text[at:start]))
        if end in secret:
            count += 1
            parts.append(f"withheld://{count}" + "\n" * text.count("\n", start, end))
        else:
            parts.append(_LOGIN.sub("", text[start:end]))
        at = end
    return "".join([*parts, _RISKY_COMMENT.sub("# withheld", text[at:])])


def _notify_urls(root: yaml.Node | None) -> Iterator[yaml.Node]:
    waiting, seen = [(root, False)], set()
    while waiting:
        node, is_inside = waiting.pop()
        if (id(node), is_inside) in seen:  # an alias
            continue
        seen.add((id(node), is_inside))
        if isinstance(node, yaml.MappingNode):
            waiting += [(value, is_inside or fold(str(key.value)) == "notify") for key, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            waiting += [(value, is_inside) for value in node.value]
        elif node and is_inside and "://" in node.value:
            yield node
