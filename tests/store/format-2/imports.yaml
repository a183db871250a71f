methods: iid
dimensions: 1
integrands:
  - {name: a, function: "a/model.py:level", seconds: 1e-6}
  - {name: b, function: "b/model.py:level", seconds: 1e-6}
  - {name: by path, function: "by_path.py:level", seconds: 1e-6}
sizes: 4
repetitions: 2
