"""The blanks of a recipe, such as "{bake}". They are only ever filled in: nothing is evaluated."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_BLANK = re.compile(r"\{\{|\}\}|\{([^\W\d]\w*)\}")  # a brace that is doubled stands for itself


def blanks_in(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield from filter(None, _BLANK.findall(data))
    elif isinstance(data, dict):
        for key, item in data.items():
            if key != "notes":
                yield from blanks_in(key)
                yield from blanks_in(item)
    elif isinstance(data, list):
        for item in data:
            yield from blanks_in(item)


def filled(data: Any, values: Mapping[str, Any]) -> Any:
    """A blank that is a whole value keeps that value's type. One that `values` lacks stays. Raises ValueError."""
    if isinstance(data, str):
        whole = _BLANK.fullmatch(data) if "{" in data else None
        return values[whole[1]] if whole and whole[1] in values else _in_text(data, values)
    if isinstance(data, dict):
        done = {_in_text(key, values): item if key == "notes" else filled(item, values) for key, item in data.items()}
        if len(done) < len(data):
            raise ValueError("two keys are the same once their blanks are filled")
        return done
    return [filled(item, values) for item in data] if isinstance(data, list) else data


def _in_text(text: str, values: Mapping[str, Any]) -> str:
    def spelt(found: re.Match[str]) -> str:
        value = values.get(found[1], found[0]) if found[1] else found[0][0]
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    return _BLANK.sub(spelt, text) if "{" in text or "}" in text else text


def size_of(data: Any) -> int:
    """About as many bytes as it takes in a file."""
    return len(json.dumps(data, ensure_ascii=False))
