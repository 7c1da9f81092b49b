# A drone formation. Thirty drones fly a circle of radius 5 m, once every 16 s, and only one is told
# the path. Each hears those within radio range. A step is 0.25 s.
version: 1
steps: 3000

# The reference is a point (east, north) that turns by 0.1 rad a step.
exosystem:
  S: [[0.9950041652780258, -0.09983341664682815], [0.09983341664682815, 0.9950041652780258]]
  R: [[1, 0], [0, 1]]
  x0: [5, 0]

# The states are the position (m), measured from the drone's own place in the formation, and the
# velocity. The inputs are the two tilt angles (rad): dv/dt = -drag v + g tilt.
plants:
  quadrotor:
    A: [[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, -0.3, 0], [0, 0, 0, -0.3]]
    B: [[0, 0], [0, 0], [9.81, 0], [0, 9.81]]
    C: [[1, 0, 0, 0], [0, 1, 0, 0]]
    sample_time: 0.25

agents:
  - {name: scout, role: leader, plant: quadrotor}
  - {name: drone, count: 29, plant: quadrotor, spread: 0.05}

# The seed scatters the formation over a square, and the range is 0.35 of its side.
topology: {kind: geometric, radius: 0.35}

# Tilting costs more than being off course. The radios form cycles, on which only the state observer
# is sure to converge under delay.
control:
  observer: state
  weights: {state: 1, input: 50}

faults:
  - {links: all, drop: 10%, delay: {uniform: [0, 2]}}
