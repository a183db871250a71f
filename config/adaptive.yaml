# Discontinuous integrands, at equal numbers of evaluations. `boundary-oracle` is told where the discontinuity is,
# `adaptive` finds it, and the other two methods ignore it.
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
