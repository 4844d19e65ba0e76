"""Names the formats that are not read, whatever the file is called."""

import re

from scm_env.errors import InputError

_UNPACK = "Unpack it, and give the file inside."
_BINARY = {
    rb"\xd0\xcf\x11\xe0": "the workbook is an old .xls or has a password. Save it as plain xlsx or CSV.",
    rb"\x1f\x8b": f"the file is compressed with gzip. {_UNPACK}",
    rb"BZh\d1AY&SY": f"the file is compressed with bzip2. {_UNPACK}",
    rb"\xfd7zXZ": f"the file is compressed with xz. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"the file is compressed with zstd. {_UNPACK}",
    rb"%PDF-": "the file is a PDF. Export the table as CSV or xlsx.",
    rb"PAR1\x15": "the file is Parquet. Export the table as CSV or xlsx.",
}
_SAVE = "Open it in a spreadsheet program, and save it as CSV or xlsx."
_TEXT = {
    r"<(!doctype html|!--|(html|head|body|meta|style|table|div)[\s>])": f"the file is HTML, a web page. {_SAVE}",
    r"<\?xml\s": f"the file is XML. {_SAVE}",
    r'\{\s*"|\[\s*([\[{"]|-?[\d.]+\s*,)': "the file is JSON. Export the table as CSV or xlsx.",
}


def refuse_other_binary(data: bytes) -> None:
    for start, message in _BINARY.items():
        if re.match(start, data):
            raise InputError(message)


def refuse_other_text(head: str) -> None:
    for start, message in _TEXT.items():
        if re.match(start, head.lstrip(), re.I):
            raise InputError(message)
