name: imports
seed: 0
measure: error
curves: [hilbert]
methods: [iid]
dimensions: [1]
integrands:
- name: a
  function: a/model.py:level
  depends: []
  seconds: 1.0e-06
- name: b
  function: b/model.py:level
  depends: []
  seconds: 1.0e-06
- name: by path
  function: by_path.py:level
  depends: []
  seconds: 1.0e-06
sizes: [4]
repetitions: 2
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
