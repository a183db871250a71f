# Every curve, stratified and scrambled, at powers of each base and at sample sizes that are powers of neither.
name: curves
seed: 2014
curves: [hilbert, hilbert-skilling, peano, lebesgue, sierpinski]
methods: [stratified, scrambled-vdc, jittered-grid, latin-hypercube, sobol]
dimensions: [2, 3, 4]
integrands: [smooth, cusp, discontinuous, ball]
sizes:
  - {base: 2, from: 4, to: 14}
  - {base: 3, from: 3, to: 9}
  - {base: 10, from: 2, to: 4}
  - {base: 10, from: 1, to: 3, times: 5}
repetitions: 300
figures:
  illustrations: [hilbert, peano, lebesgue, sierpinski]
