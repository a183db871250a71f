# yaml-language-server: $schema=study.schema.json
# An example study. Run it with `extgrid run study.yaml`, edit it, and run it again:
# only what is new gets computed.

name: my-study                 # results go to results/my-study/
seed: 1

curves: [hilbert]              # also hilbert-skilling, peano, lebesgue, sierpinski
methods: [scrambled-vdc, adaptive, owen-sobol, iid]
# Also stratified, vdc, lattice, midpoint, kronecker, sobol, halton, latin-hypercube and jittered-grid;
# or any SciPy engine, such as {name: lhs, engine: "scipy.stats.qmc:LatinHypercube"}.

dimensions: [2, 3]

integrands:
  - name: payoff
    function: model.py:payoff  # a path relative to this file, or package.module:function
    regularity: discontinuous  # or lipschitz; it only chooses which theorem's rate is shown
    # integral: 0.25           # if you know it, the tables report the error; otherwise the variance
    # parameters: {strike: [1.0, 1.1]}  # further arguments of the function; lists are swept
  # - cusp                     # a built-in integrand needs only its name

sizes: {base: 2, from: 4, to: 14}  # 2^4 to 2^14; or a list: [100, 1000, 12345]
repetitions: 100
