"""The JSON schema of a study, for editors. It is made from the same fields that check a study."""

import json
from typing import Any

from extgrid.settings.study import Study

DIALECT = "http://json-schema.org/draft-07/schema#"  # the newest that YAML editors commonly support


def schema() -> dict[str, Any]:
    """Return a JSON schema that accepts a study as people write it, short forms included."""
    header = {"$schema": DIALECT, "title": "An extgrid study"}
    return header | _without_titles(Study.model_json_schema())


def schema_text() -> str:
    """Return the contents of study.schema.json."""
    return json.dumps(schema(), indent=2) + "\n"


def _without_titles(part: Any) -> Any:
    """Remove the titles that pydantic makes from field names, since editors would show them instead of the keys."""
    if isinstance(part, dict):
        is_title = isinstance(part.get("title"), str)  # and not the schema of a key that is called so
        return {key: _without_titles(value) for key, value in part.items() if not (is_title and key == "title")}
    return list(map(_without_titles, part)) if isinstance(part, list) else part
