"""Results as strict JSON: no NaN, no infinity."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any


def to_json(result: object) -> str:
    return json.dumps(plain_data(result), allow_nan=False)


def plain_data(value: Any) -> Any:
    """Dataclasses, arrays and tuples as dicts and lists, with None for a number that is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {field.name: plain_data(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return plain_data(value.tolist())
