name: study
seed: 7
measure: error
curves: [hilbert]
methods:
- scrambled-vdc
- name: korobov
  points: model.py:rule
  options: {}
  random: true
  extensible: false
  depends: []
dimensions: [2]
integrands:
- cusp
- name: payoff
  function: model.py:payoff
  parameters: {power: 2}
  bounds:
  - "0"
  - "2"
  depends: [shift.txt]
  seconds: 1.0e-06
- name: moments
  function: model.py:moments
  distributions: norm(1, 2)
  outputs: [first, second]
  depends: []
  seconds: 1.0e-06
sizes: [8, 20]
repetitions: 4
fit: {from: 1, to: 4294967296, resamples: 1000}
figures:
  dpi: 40
  illustrations: []
  formats: [png, pdf]
  font: {family: DejaVu Sans, size: 9.0}
  rmse: false
  labels: {}
  samplers: []
  integrands: []
  dimensions: []
discrepancy_work: 4294967296
folder: source
working_folder: .
