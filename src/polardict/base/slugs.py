"""Users' text as part of a file name."""

import hashlib
import json
import re
import unicodedata


def slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "_", plain).strip("_")[:40] or "x"


def distinct_slug(name: str) -> str:
    """A slug that two different names never share, even where case is ignored."""
    if slug(name).lower() == name:
        return name
    # Quoted as JSON, which is how the figures of version 0.1.0 were named.
    return f"{slug(name)}_{hashlib.sha256(json.dumps(name).encode()).hexdigest()[:4]}"
