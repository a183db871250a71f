# A sweep for a cluster: see docs/cluster.md. Check its cost first: extgrid run config/cluster.yaml --dry-run
name: cluster
seed: 2014
curves: [hilbert, peano, lebesgue]
methods: [scrambled-vdc, stratified, sobol]
dimensions: [2, 3, 4, 8, 16, 32]
integrands: [smooth, cusp, discontinuous, weighted-ball]
sizes: {base: 2, from: 10, to: 28}
repetitions: 1200
job_seconds: 600
