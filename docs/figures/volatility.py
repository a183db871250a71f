"""Run the worked example of docs/filters.md, which draws volatility.png in the working directory."""

import re
from pathlib import Path

page = (Path(__file__).resolve().parents[1] / "filters.md").read_text(encoding="utf-8")
exec("".join(re.findall(r"(?s)```python\n(.*?)```", page)))
