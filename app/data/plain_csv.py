"""A large table of nothing but numbers, by pandas, which is many times faster than the tolerant reader."""

import io
import warnings

from mcid.data.frames import Frame, in_memory
from mcid.instances.tables import MAX_CELLS, text_table

LARGE_BYTES = 1_000_000
_PLAIN = b"0123456789.eE+-NA\r\n"


def read_plain(data: bytes) -> Frame | None:
    """None unless the first line is the header and each other line is a row, which both readers would read alike."""
    start = data.find(b"\n") + 1
    if len(data) < LARGE_BYTES or not start:
        return None
    delimiter = b"\t" if b"\t" in data[:start] else b","
    if data.translate(None, _PLAIN + delimiter) != data[:start].translate(None, _PLAIN + delimiter):
        return None
    import pandas as pd

    try:
        first = text_table(data[:start].decode("utf-8-sig").rstrip("\r\n") + "\n")
        if first.delimiter != delimiter.decode() or len(first.rows) != 1:
            return None
        if len(header := first.rows[0].cells) * data.count(b"\n") > MAX_CELLS:
            return None
        options = {"na_values": ["", "NA"], "keep_default_na": False, "skip_blank_lines": False}
        with warnings.catch_warnings(action="error"):
            table = pd.read_csv(io.BytesIO(data), sep=delimiter.decode(), header=None, skiprows=1, **options)
    except (ValueError, Warning):
        return None
    numeric = all(dtype.kind in "if" for dtype in table.dtypes)
    if not numeric or table.shape[1] != len(header) or table.isna().all(axis=1).any():
        return None
    return in_memory(table)._replace(header=header, typed=())
