"""Decode the bytes of a circuit file to text, whichever encoding and line endings it was saved with."""

import codecs
import re

from .limits import fault

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str) -> str:
    """Decode a file, with plain spaces and with line feeds for line ends."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        # In a legacy code page only comments and names are not ASCII, so which page it is does not matter.
        text = data.decode(encoding) if encoding else data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text.rstrip("\0"):
        raise fault(name, None, "the file is neither text nor QPY")
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\0\x1a")
    return re.sub("[\u00a0\u2000-\u200a\u202f\u3000\f]", " ", re.sub("[\ufeff\u200b]", "", text))
