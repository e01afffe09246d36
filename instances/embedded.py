"""JSON inside a page, out of sight, so that a protocol can be read back."""

import json
import re


def embedded(name: str, data: object) -> str:
    """No character that HTML could take for markup is left in it."""
    text = re.sub(r"[<>&]", lambda mark: f"\\u{ord(mark[0]):04x}", json.dumps(data))
    return f'<script type="application/json" id="mcid-{name}">{text}</script>'


def extracted(name: str, text: str) -> str | None:
    if not text.startswith("<!doctype html>"):
        return None
    found = re.search(rf'<script type="application/json" id="mcid-{name}">([^<]*+)</script>', text)
    return found[1] if found else None
