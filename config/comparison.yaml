# The five standard ways to randomise quasi-Monte Carlo points, compared with the extensible grid and plain Monte Carlo.
# errors.csv has each one's variance reduction factor, how far from normal its errors are, and the coverage of
# Student's interval. Expect two flags: with `sobol` a few repetitions dominate the error on sum-ueu, and `shifted-sobol`
# integrates sobol-g exactly at d = 3.
name: comparison
seed: 2014
methods:
  - scrambled-vdc # the extensible grid
  - rank1-lattice # with a random shift
  - rank1-lattice-tent # the same, with the tent transform
  - shifted-sobol # with a digital shift
  - sobol # with a linear scramble and a digital shift
  - owen-sobol # with nested uniform scrambling
  - iid
dimensions: [3, 8]
integrands: [sum-ueu, keister, sobol-g, ball]
sizes: {base: 2, from: 6, to: 14}
repetitions: 1000
