name: discrepancy
seed: 0
measure: discrepancy
curves: [peano]
methods: [vdc]
dimensions: [2]
integrands: []
sizes: [8, 20]
repetitions: 100
fit: {from: 1, to: 4294967296, resamples: 1000}
figures:
  dpi: 40
  illustrations: []
discrepancy_work: 4294967296
folder: .
