"""Reading files as people save them."""

import codecs
from pathlib import Path

from enclosure.errors import ModelError, suggestion, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        siblings = [file.name for file in path.parent.glob("*") if file.suffix.lower() == path.suffix.lower()]
        hint = suggestion(path.name, sorted(siblings)) if siblings else "Check the path."
        raise ModelError(f"{path}: there is no such file. {hint}") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8-sig"


def decode(data: bytes, path: Path) -> str:
    """The text of a file, with Unix line ends."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise ModelError(f"{path}: is not valid {encoding} text. Save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        warn(f"{path}: line {line} is not UTF-8, so the file was read as Windows-1252. "
             "If names look wrong, save it as UTF-8.")  # fmt: skip
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
