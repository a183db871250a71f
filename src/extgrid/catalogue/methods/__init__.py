"""The methods that a study can name."""

from collections import ChainMap
from collections.abc import Mapping

from extgrid import sequences
from extgrid.catalogue.methods.base import Cost, Look, Method, Style
from extgrid.catalogue.methods.baselines import Baseline, Grid, MonteCarlo, NestedNet
from extgrid.catalogue.methods.chains import Independent, Sorted
from extgrid.catalogue.methods.estimators import Adaptive, Oracle
from extgrid.catalogue.methods.on_curves import OnCurve, Stratifying
from extgrid.catalogue.registry import Registry
from extgrid.sampling import baselines

__all__ = ["ALL_METHODS", "CHAIN_METHODS", "METHODS", "Baseline", "Cost", "Look", "Method", "OnCurve", "Style"]

_SCIPY_START = {"design": 2e5, "axis": 2e4}  # nanoseconds to make one of SciPy's engines

METHODS: Registry[Method] = Registry(
    Stratifying("lattice", sequences.METHODS["lattice"]).drawn(
        4, "P", gloss="i/n along the curve", mistaken_for="a rank-1 lattice"
    ),
    Stratifying("midpoint", sequences.METHODS["midpoint"]).drawn(5, "X"),
    Stratifying("vdc", sequences.METHODS["vdc"]).drawn(3, "<"),
    OnCurve("kronecker", sequences.METHODS["kronecker"]).drawn(6, "d"),
    Stratifying("stratified", sequences.METHODS["stratified"]).drawn(1, "s"),
    Stratifying("scrambled-vdc", sequences.METHODS["scrambled-vdc"]).drawn(0, "o"),
    Oracle().drawn(7, ">"),
    Adaptive().drawn(2, "*"),
    MonteCarlo("iid", baselines.Independent, cost=Cost(0, 2), error_rate=-1.0, discrepancy_rate=-0.5).drawn(14, "x"),
    Baseline("sobol", baselines.Sobol, cost=Cost(8, 4, **_SCIPY_START), discrepancy_rate=-1.0).drawn(15, "^"),
    NestedNet("owen-sobol", baselines.OwenSobol, cost=Cost(5, 4), discrepancy_rate=-1.0).drawn(16, "D"),
    Baseline("halton", baselines.Halton, cost=Cost(5, 15), discrepancy_rate=-1.0).drawn(17, "p"),
    Baseline(
        "latin-hypercube",
        baselines.LatinHypercube,
        cost=Cost(10, 30, **_SCIPY_START),
        error_rate=-1.0,
        discrepancy_rate=-0.5,
        holds_design=True,
    ).drawn(18, "+"),
    Grid("jittered-grid", baselines.JitteredGrid, cost=Cost(5, 12)).drawn(19, "h"),
    Baseline("shifted-sobol", baselines.ShiftedSobol, cost=Cost(2, 2), discrepancy_rate=-1.0).drawn(8, ">"),
    Baseline("rank1-lattice", baselines.Rank1Lattice, cost=Cost(2, 2)).drawn(9, "s"),
    Baseline("rank1-lattice-tent", baselines.TentLattice, cost=Cost(2, 2)).drawn(12, "P"),
)
CHAIN_METHODS: Registry[Method] = Registry(Sorted().drawn(0, "o"), Independent(look=METHODS["iid"].look))
ALL_METHODS: Mapping[str, Method] = ChainMap(METHODS, CHAIN_METHODS)
