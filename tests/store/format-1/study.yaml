seed: 7
methods: [{name: scrambled-vdc, base: 3}, boundary-oracle, sobol]
dimensions: 2
integrands:
  - cusp
  - genz-gaussian
  - {name: my payoff, function: "model.py:payoff", boundary: "model.py:boundary", depends: shift.txt}
sizes: [8, 20]
repetitions: 4
figures: {dpi: 40}
