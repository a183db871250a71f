# Theorem 4.6 where it differs from Theorem 4.3: d = 1 and 2, at sample sizes that are not powers of the base.
# In binary these are 10101, 1010101, and so on, so the ones and zeros of each alternate as often as possible.
name: any-size
seed: 2014
curves: [hilbert]
methods: [scrambled-vdc, stratified]
dimensions: [1, 2]
integrands: [smooth, cusp, discontinuous, ball]
sizes: [21, 85, 341, 1365, 5461, 21845, 87381]
repetitions: 500
