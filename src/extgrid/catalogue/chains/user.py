"""A user's chains: one record for each choice of parameters. Only jobs ever run their code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.chains.quantities import Quantity
from extgrid.catalogue.chains.runs import Runnable
from extgrid.catalogue.problems import EvaluationCost
from extgrid.catalogue.user_models import Model
from extgrid.catalogue.user_problems import Integral, UserProblem


@dataclass
class UserChain(UserProblem, Chain):
    name: str
    model: Model  # whose function takes d and the parameters, and returns the arguments of `simulate`
    quantity: Quantity
    stated_integral: Integral = None
    dimensions: Sequence[int] | None = None
    swept: Mapping[str, Any] = field(default_factory=dict)

    exact_key, exact_noun = "exact", "exact answer"

    @property
    def family(self) -> str:
        return self.model.name

    def chain(self, d: int) -> Runnable:
        chain = Runnable.of(self.model.bound(self.model.reference)(d))
        if self.quantity.needs_weights and chain.log_weight is None:
            raise ValueError(
                f"it has no log_weight, and so no {self.quantity.name} to estimate. "
                "Return one, or give the model `estimate: mean`"
            )
        return chain

    def cost(self, d: int) -> EvaluationCost:
        return self.model.cost(d)

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        return [*super().inputs(with_boundary), ("estimate", f"estimate: {self.quantity.name}")]
