# yaml-language-server: $schema=study.schema.json
# How uncertain is the flow through a borehole, and which inputs cause that? Run it with `extgrid run study.yaml`.
# Then add a sample size, a quantile or a threshold, and run it again: no successful evaluation is repeated.

name: borehole                 # results go to results/borehole/
seed: 1

integrands:
  - name: flow
    function: model.py:flow    # this function starts the program
    depends: [borehole.py]     # if the program changes, it is evaluated again
    vectorized: false          # one point in each call

    # Distributions of scipy.stats. Note that uniform(a, w) runs from a to a + w.
    inputs:
      radius: norm(0.1, 0.0161812)                        # m
      influence_radius: lognorm(1.0056, scale=exp(7.71))  # m
      upper_transmissivity: uniform(63070, 52530)         # m² per year
      upper_head: uniform(990, 120)                       # m
      lower_transmissivity: uniform(63.1, 52.9)           # m² per year
      lower_head: uniform(700, 120)                       # m
      length: uniform(1120, 560)                          # m
      conductivity: uniform(9855, 2190)                   # m per year

    retries: 2                 # a point that fails is tried twice more
    on_failure: stop           # and is then listed in failures.csv; or give a number to use as its value

    statistics:                # the mean and the standard deviation are always given
      quantiles: [0.5, 0.95]
      above: [120]             # the probability that the flow is greater
      sensitivity: true        # Sobol' indices; with 8 inputs, each point then takes 8 + 2 evaluations

sizes: [16]                    # points in each repetition. 16 × 8 repetitions × 10 makes 1,280 evaluations
repetitions: 8                 # their variation gives the confidence intervals
