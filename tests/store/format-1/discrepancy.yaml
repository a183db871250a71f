measure: discrepancy
curves: peano
methods: vdc
dimensions: 2
sizes: [8, 20]
figures: {dpi: 40}
