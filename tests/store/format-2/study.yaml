seed: 7
methods: [scrambled-vdc, {name: korobov, points: "model.py:rule"}]
dimensions: 2
integrands:
  - cusp
  - {function: "model.py:payoff", parameters: {power: 2}, bounds: [0, 2], depends: shift.txt, seconds: 1e-6}
  - {function: "model.py:moments", distributions: "norm(1, 2)", outputs: [first, second], seconds: 1e-6}
sizes: [8, 20]
repetitions: 4
figures: {dpi: 40}
