name: chains
measure: chains
methods: [sqmc]
dimensions: [1]
models: [{name: linear-gaussian, parameters: {steps: 4}}]
sizes: [8, 32]
repetitions: 3
