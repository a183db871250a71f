methods: adaptive
dimensions: 2
integrands:
  - ball
  - {function: "model.py:moments", distributions: norm, outputs: [first, second], seconds: 1e-6}
sizes: 2000
repetitions: 3
