# Discontinuous integrands, at equal numbers of evaluations: told where the jump is, finding it, and ignoring it.
name: adaptive
seed: 2014
curves: [hilbert]
methods: [adaptive, boundary-oracle, stratified, owen-sobol]
dimensions: [2, 3, 4]
integrands: [discontinuous, ball, weighted-ball]
sizes: {base: 2, from: 8, to: 17}
repetitions: 200
fit: {from: 2^10}
figures:
  illustrations: [adaptive]
