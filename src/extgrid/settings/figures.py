"""The mapping under `figures`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from extgrid.catalogue.illustrations import illustrations
from extgrid.settings import values
from extgrid.settings.sections import Listed, Section, whole


def _illustrated(value: Any) -> str:
    return values.choice("illustration", illustrations())(value)


class Figures(Section):
    dpi: Annotated[int, whole(30, 600)] = Field(150, description="The resolution of the PNG files.")
    illustrations: Annotated[list[Annotated[str, BeforeValidator(_illustrated)]], Listed] = Field(
        [], description="Curves to draw the paper's Figures 1 to 5 for; and `adaptive`, for where its points go."
    )
