"""The one place that turns a user's bytes into text."""

import codecs
import io
import re
from typing import Any

from scm_env.errors import InputError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_CHUNK = 1 << 20
_STRAY_BYTES = "scm_env.stray_bytes"


def decode(data: bytes, source: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """The text of the file called `source`, with plain newlines and no byte-order mark.

    If its code page had to be guessed, `notes` gains a sentence that says so.
    """
    try:
        stream = open_text(data, encoding)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    text = stream.read().lstrip("\ufeff").rstrip("\x1a")
    if notes is not None and not encoding and (guess := guessed_code_page(stream)):
        word = next(word for word in re.split(r"""[ \t\n"'=,.\[\]{}]""", text) if not word.isascii())
        notes.append(
            f'The text is not UTF-8, so it was read as {guess}, which gives "{word[:40]}". '
            "If that looks wrong, save the file as UTF-8."
        )
    return text


def printable(text: str) -> str:
    """`text` with its control characters written out, so that a terminal shows them and does not obey them."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)


def open_text(data: bytes, encoding: str | None = None) -> io.TextIOWrapper:
    """A stream of the text, whose `encoding` tells how it is read.

    A byte-order mark decides, then `encoding`, then the zero bytes of UTF-16. Otherwise the text is UTF-8 if
    it can be, and Western European if not. A wrong code page can garble a name, but never a digit.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    for name in [known] if known else ["utf-8", "cp1252", "latin-1"]:
        if not known and name == "cp1252" and _is_mostly_utf8(data):
            return io.TextIOWrapper(io.BytesIO(data), "utf-8", _STRAY_BYTES)
        if _decodes(data, name):
            return io.TextIOWrapper(io.BytesIO(data), name)
    raise InputError(f"the file is not valid {known} text. Save it again as UTF-8.")


def guessed_code_page(stream: io.TextIOWrapper) -> str | None:
    """How a stream from `open_text` is read, unless it is plain Unicode."""
    if stream.errors == _STRAY_BYTES:
        return "UTF-8 with stray bytes of cp1252"
    return None if stream.encoding.startswith("utf") else stream.encoding


def _is_mostly_utf8(data: bytes) -> bool:
    """Rows pasted in from another file must not garble all the rest, and so give an item two names."""
    text = data.decode("utf-8", "replace")
    return text.count("\ufffd") * 2 < len(text) - len(text.encode("ascii", "ignore")) and "\0" not in text


def _stray_bytes(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _stray_bytes)


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16 every digit and Latin letter has a zero byte, always on the same side."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decodes(data: bytes, encoding: str) -> bool:
    """Whether all of `data` is valid in `encoding`, checked in chunks to spare memory."""
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding)
    except (LookupError, ValueError):
        raise InputError(
            f'there is no encoding "{encoding}". Usual ones are utf-8, utf-16, cp1252, cp1250 and shift_jis.'
        ) from None
    try:
        later = iter(lambda: stream.read(_CHUNK), "")
        if _CONTROL_CHARACTER.search(stream.read(_CHUNK)) or any("\0" in chunk for chunk in later):
            raise InputError("the file holds binary data, not text. Save it again as UTF-8 text.")
    except UnicodeError:
        return False
    return True
