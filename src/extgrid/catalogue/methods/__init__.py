"""The methods that a study can name."""

from extgrid import sequences
from extgrid.catalogue.methods.base import Cost, Look, Method
from extgrid.catalogue.methods.baselines import Baseline, Grid, MonteCarlo, NestedNet
from extgrid.catalogue.methods.estimators import Adaptive, Oracle
from extgrid.catalogue.methods.on_curves import OnCurve, Stratifying
from extgrid.catalogue.table import Table
from extgrid.sampling import baselines

__all__ = ["METHODS", "Baseline", "Cost", "Look", "Method", "OnCurve"]

_SCIPY_START = {"design": 2e5, "axis": 2e4}  # making one of its engines

METHODS: Table[Method] = Table(
    Stratifying("lattice", sequences.METHODS["lattice"]),
    Stratifying("midpoint", sequences.METHODS["midpoint"]),
    Stratifying("vdc", sequences.METHODS["vdc"]),
    OnCurve("kronecker", sequences.METHODS["kronecker"]),
    Stratifying("stratified", sequences.METHODS["stratified"]),
    Stratifying("scrambled-vdc", sequences.METHODS["scrambled-vdc"]),
    Oracle(),
    Adaptive(),
    MonteCarlo("iid", baselines.Independent, cost=Cost(0, 2), error_rate=-1.0, discrepancy_rate=-0.5),
    Baseline("sobol", baselines.Sobol, cost=Cost(8, 4, **_SCIPY_START), discrepancy_rate=-1.0),
    NestedNet("owen-sobol", baselines.OwenSobol, cost=Cost(5, 4), discrepancy_rate=-1.0),
    Baseline("halton", baselines.Halton, cost=Cost(5, 15), discrepancy_rate=-1.0),
    Baseline(
        "latin-hypercube",
        baselines.LatinHypercube,
        cost=Cost(10, 30, **_SCIPY_START),
        error_rate=-1.0,
        discrepancy_rate=-0.5,
        holds_design=True,
    ),
    Grid("jittered-grid", baselines.JitteredGrid, cost=Cost(5, 12)),
)
