seed: 7
methods: [scrambled-vdc, stratified]
dimensions: 64
integrands:
  - cusp
  - {function: "model.py:cheap", parameters: {a: [1, 2]}, bounds: [0, 2], dimensions: 2, seconds: 1.0e-7}
  - function: model.py:flow
    inputs: {radius: "uniform(0, 40)", length: "norm(10, 1)"}
    seconds: 1.0e-7
    on_failure: 0
    statistics: {quantiles: 0.5}
sizes: [20, 300]
repetitions: 2
figures: {dpi: 40}
