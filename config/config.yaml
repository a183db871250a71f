# The experiment of He and Owen's Figure 6, with two baselines. README.md beside this file lists every key.
name: paper
seed: 2014
curves: [hilbert]
methods: [scrambled-vdc, iid, owen-sobol]
dimensions: [2, 3, 8, 16]
integrands: [smooth, cusp, discontinuous]
sizes: {base: 2, from: 0, to: 14}
repetitions: 1000
figures:
  illustrations: [hilbert]
