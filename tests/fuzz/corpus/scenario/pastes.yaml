#agents.é.weights.state=[2 0; 0 1]
steps: 3e2
exosystem:
  S: [[ 0.96  0.28]
      [-0.28  0.96]]
  R: array([1., 0.], dtype=float32)
plants:
  cart: &cart
    A: [1, 0.1; % position
        0, ...
        1];
    B: [0 0.1]'
    C: |
      1 0
  "07": {<<: [*cart], D: !!float −1}
agents:
  - {name: é, role: Leader, plant: cart, K: [1, 2]}
  - {name: 'it''s', external: yes}
others: {plant: 07}
topology: {edges: [[é, no, 0.5], [no, y], [y, y]], reverse: on, unweighted: no}
control: {observer: State, compensation: hold, weights: {input: 2}, noise_bound: 1e-3, H: [1, 0]}
