"""Writing a study so that it reads back the same, whatever its strings contain."""

import json
import re
from collections.abc import Mapping
from typing import Any

import yaml

from extgrid.settings.parameters import typed

_NO_WRAPPING = 2**31 - 1  # the widest line that LibYAML takes


def as_json(settings: Mapping[str, Any]) -> str:
    """Return JSON that a YAML parser reads alike. Characters that YAML forbids or treats as spaces are escaped."""
    text = json.dumps(settings, ensure_ascii=False)
    return re.sub("[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]", lambda odd: f"\\u{ord(odd[0]):04x}", text)


def as_yaml(settings: Mapping[str, Any]) -> str:
    return yaml.dump(
        settings, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=_NO_WRAPPING
    )


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """A dumper that quotes ambiguous strings. It uses LibYAML if available, which is several times as fast."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        is_plain = text.isprintable() and typed(text) == text and text.lower() != "null"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=None if is_plain else '"')

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_text)
