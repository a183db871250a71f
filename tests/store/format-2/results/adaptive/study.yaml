name: adaptive
seed: 0
measure: error
curves: [hilbert]
methods: [adaptive]
dimensions: [2]
integrands:
- ball
- name: moments
  function: model.py:moments
  distributions: norm
  outputs: [first, second]
  depends: []
  seconds: 1.0e-06
sizes: [2000]
repetitions: 3
fit: {from: 1, to: 4294967296, resamples: 1000}
figures:
  dpi: 150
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
