methods: [adaptive, stratified]
dimensions: 2
integrands: ball
sizes: [100, 1000]
repetitions: 4
figures: {dpi: 40}
