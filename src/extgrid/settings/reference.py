"""The table of a study's keys, made from their definition. `python -m extgrid.settings.reference` prints it."""

from extgrid.settings.figures import Figures
from extgrid.settings.integrands import IntegrandEntry
from extgrid.settings.methods import Method
from extgrid.settings.models import ModelEntry
from extgrid.settings.sections import Fit, Powers, Section
from extgrid.settings.simulators import StatisticsEntry
from extgrid.settings.study import Study

SECTIONS: dict[str, type[Section]] = {
    "The study": Study,
    "A mapping in `sizes`": Powers,
    "A mapping in `methods`": Method,
    "A mapping in `integrands`": IntegrandEntry,
    "An integrand's `statistics`": StatisticsEntry,
    "A mapping in `models`": ModelEntry,
    "`fit`": Fit,
    "`figures`": Figures,
}


def reference() -> str:
    lines = []
    for title, section in SECTIONS.items():
        lines += [f"### {title}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        for name, field in section.model_fields.items():
            plain = str(field.default).replace("'", "").replace(str(2**32), "2^32")
            plain = plain.lower() if isinstance(field.default, bool) else plain
            default = "required" if field.is_required() else "" if field.default in (None, [], {}) else f"`{plain}`"
            lines.append(f"| `{field.alias or name}` | {default} | {field.description} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference())
