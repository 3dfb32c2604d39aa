"""The JSON Schema of plan files. plan.schema.json describes each key of an activity once, and this repeats it."""

import json
from importlib.resources import files
from typing import Any

from dispatcher.formats.fields import Fields
from dispatcher.model.times import SECOND


def plan_schema() -> dict[str, Any]:
    schema: dict[str, Any] = json.loads(files("dispatcher.formats").joinpath("plan.schema.json").read_text("utf-8"))
    records = schema["$defs"]
    activity = records["activity"]["properties"]
    records["label"]["properties"] |= {key: activity[key] for key in Fields(SECOND).label if key in activity}
    records["setting"]["properties"] = {
        key: {"anyOf": [{"$ref": f"#/$defs/activity/properties/{key}"}, {"type": "null"}]} for key in activity
    }
    return schema
