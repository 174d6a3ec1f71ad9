"""The JSON formatting that files and the command line share."""

import json
import re
from typing import Any


def json_text(value: Any, indent: str = "") -> str:
    """JSON in which a list of plain values stays on one line, so that a matrix looks like one."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        items = (
            f"{inner}{json_text(key)}: {json_text(item, inner)}" for key, item in value.items()
        )
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return "[\n" + ",\n".join(inner + json_text(item, inner) for item in value) + f"\n{indent}]"
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return re.sub("[\x7f-\xa0\u2028\u2029]", lambda match: f"\\u{ord(match[0]):04x}", text)
