# The star discrepancy, to compare with Section 3 of the paper. At d = 3 and 4 the largest sample sizes exceed the
# work limit, so only bounds are computed for them.
name: discrepancy
seed: 2014
measure: discrepancy
curves: [hilbert]
methods: [lattice, midpoint, vdc, {name: vdc, base: 3}, scrambled-vdc, iid, sobol]
dimensions: [2, 3, 4]
sizes:
  - {base: 2, from: 3, to: 12}
  - {base: 10, from: 2, to: 3}
repetitions: 10
discrepancy_work: 2^28
