# An Asian call for several strikes and numbers of monitoring dates, with built-in and user-defined samplers.
name: asian
seed: 2014
methods:
  - scrambled-vdc
  - owen-sobol
  - iid
  - {name: scipy-halton, engine: "scipy.stats.qmc:Halton", extensible: true}
  - {name: korobov, points: asian.py:korobov, options: {a: 1571}}
integrands:
  - name: asian
    function: asian.py:call
    parameters: {strike: [90, 100, 110], rate: 0.03, volatility: 0.2}
    dimensions: [2, 4, 16]
    distributions: norm(0, 1)
    outputs: [arithmetic, geometric]
    integral: asian.py:exact
sizes: {base: 2, from: 6, to: 12}
repetitions: 100
