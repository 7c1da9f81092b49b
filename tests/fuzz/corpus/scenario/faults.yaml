#drop=10%
version: 1
seed: 3
steps: 20
tolerance: 0.01
exosystem: {signal: {frequencies: [0.2, 0.5], constant: true, outputs: 1}}
plants:
  p: {A: 1, B: 1, C: 1, D: 0, E: 1, F: 1, sample_time: 0.5}
agents:
  - {name: a, role: leader, plant: p, x0: 1, z0: [0, 0, 0, 0, 1]}
  - {name: f, count: 4, plant: p, spread: 5%}
topology: {kind: small-world, k: 2, p: 0, directed: false}
collection: {samples: 6, restarts: false, noise: 0}
faults:
  - {links: all, delay: {uniform: [0, 5]}, drop: {burst: {p: 0.05, r: 0.3, loss_bad: 1}}}
  - {links: {from: a}, delay: {normal: {mean: 3, sd: 1}}, drop: {steps: [3, 4]}}
  - {links: {to: f1}, delay: {pareto: {min: 1, shape: 2, max: 50}}, during: {from: 0, to: 9}}
  - {links: [[exosystem, a]], duplicate: 0.1, noise: 0.1, quantize: 0.1}
  - {agent: f3, down: [{from: 1, to: 5, every: 10}, {from: 9}]}
