# Sequential quasi-Monte Carlo on every curve, compared with an ordinary particle filter. It shows how the variance
# reduction factor falls with the dimension.
name: chains
seed: 2014
measure: chains
curves: [hilbert, hilbert-skilling, peano, lebesgue, sierpinski]
methods: [sqmc, mc]
dimensions: [1, 2, 3, 4, 5, 6, 7, 8]
models:
  - {name: linear-gaussian, parameters: {steps: 10}}
sizes: {base: 4, from: 3, to: 7}
repetitions: 50
job_seconds: 30  # fewer jobs to start
