"""Which encoding a file is in, where it does not say."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = rb"""(?<![\x80-\xff])
    (?: [\x80\x85\x91-\x97\xa0\xa7\xa9-\xb2\xb4-\xb7\xba\xbb\xc0-\xff] | \xb3\B ){1,2} (?![\x80-\xff])"""
_CENTRAL = rb"""(?<![\x80-\xff])
    [\x8a\x8c-\x8f\x9a\x9c-\x9f\xa3\xa5\xaf\xb3\xb9\xbe-\xff]{1,3} (?![\x80-\xff])"""
_CYRILLIC = rb"""[\x96\x97\xab\xb9\xbb] | (?<![\xb8\xc0-\xffA-Za-z])
    (?: [\xa8\xc0-\xdf]? [\xb3\xb8\xba\xbf\xe0-\xff]+ | [\xa8\xc0-\xdf]+ ) (?![\xb8\xc0-\xffA-Za-z])"""
_HANGUL = rb"[\xb0-\xc8][\xa1-\xfe]"
# Hangul lies within GBK's common characters. Korean has spaces, and Chinese soon leaves that range.
_KOREAN = re.compile(rb"%b %b|(?:%b){6}" % ((_HANGUL,) * 3))

# Each code page's name, and the bytes of ordinary words in it: accents among plain letters, Cyrillic words in
# one case, or the commoner level of each East Asian set. A few names are too little for statistics.
# The first of equals is taken.
CODE_PAGES = {
    "cp1252": ("Windows-1252", _WESTERN),
    "cp1251": ("Windows-1251", _CYRILLIC),
    "cp1250": ("Windows-1250", _CENTRAL),
    "cp932": ("Shift JIS", rb"[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc]"),
    "gbk": ("GBK", rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp949": ("EUC-KR", _HANGUL),
    "cp950": ("Big5", rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]"),
}
_ASCII = bytes(range(128))


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that begins with `head`. UTF-8 may have stray bytes in it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    strays = text.count("\ufffd")
    if 2 * strays <= len(re.findall("[^\0-\x7f]", text)):
        return "utf-8"
    scores = {encoding: _ordinary_bytes(head, encoding) for encoding in CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    return "cp949" if best == "gbk" and scores["cp949"] == scores[best] and _KOREAN.search(head) else best


def _ordinary_bytes(head: bytes, encoding: str) -> int:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return -1
    return len(b"".join(re.findall(CODE_PAGES[encoding][1], head, re.VERBOSE)).translate(None, _ASCII))
