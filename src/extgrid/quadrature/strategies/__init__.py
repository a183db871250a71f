"""The strategies of `integrate_adaptive`. `extgrid.quadrature.strategy` says what each must do."""

from extgrid.quadrature.strategies.importance import ImportanceSampling
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategies.rotation import Rotation
from extgrid.quadrature.strategies.rqmc import Rqmc
from extgrid.quadrature.strategies.stratified import Stratified
from extgrid.quadrature.strategies.tensor_train import TensorTrain
from extgrid.quadrature.strategy import Strategy

__all__ = ["STRATEGIES", "ImportanceSampling", "Piecewise", "Rotation", "Rqmc", "Stratified", "TensorTrain"]

# A strategy fits from the evaluations that the earlier ones have left, so those that cost least, or give up soonest,
# come first. Of two candidates that tie, the earlier is chosen.
STRATEGIES: tuple[Strategy, ...] = (Rotation(), TensorTrain(), ImportanceSampling(), Piecewise(), Stratified(), Rqmc())
