name: adaptive
seed: 0
measure: error
curves: [hilbert]
methods: [adaptive, stratified]
dimensions: [2]
integrands: [ball]
sizes: [100, 1000]
repetitions: 4
fit: {from: 1, to: 4294967296, resamples: 1000}
figures:
  dpi: 40
  illustrations: []
discrepancy_work: 4294967296
folder: .
