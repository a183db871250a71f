name: study
seed: 7
measure: error
curves: [hilbert]
methods:
- {name: scrambled-vdc, base: 3}
- boundary-oracle
- sobol
dimensions: [2]
integrands:
- cusp
- genz-gaussian
- name: my payoff
  function: model.py:payoff
  boundary: model.py:boundary
  depends: [shift.txt]
  seconds: 2.0e-07
sizes: [8, 20]
repetitions: 4
fit: {from: 1, to: 4294967296, resamples: 1000}
figures:
  dpi: 40
  illustrations: []
discrepancy_work: 4294967296
folder: ../..
