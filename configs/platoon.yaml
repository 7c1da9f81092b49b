# A vehicle platoon. Eleven cars follow a truck, and each hears only the vehicle ahead. All match a
# speed that swings by 2 m/s about 25 m/s, once every 21 s. A step is 0.5 s.
version: 1
steps: 1500

# The state is the cruising speed and the two phases of the swing, which turns by 0.15 rad a step.
exosystem:
  S: [[1, 0, 0],
      [0, 0.9887710779360422, 0.14943813247359922],
      [0, -0.14943813247359922, 0.9887710779360422]]
  R: [[1, 1, 0]]
  x0: [25, 0, 2]

# The states are the speed v (m/s) and the drive's acceleration a, which lags the command u:
#   dv/dt = -drag v + a        da/dt = (u - a) / lag
plants:
  truck: {A: [[-0.02, 1], [0, -1.25]], B: [[0], [1.25]], C: [[1, 0]], sample_time: 0.5}  # lag 0.8 s
  car: {A: [[-0.03, 1], [0, -2.5]], B: [[0], [2.5]], C: [[1, 0]], sample_time: 0.5}      # lag 0.4 s

# No two cars are alike, and none knows its own drag or lag.
agents:
  - {name: truck, role: leader, plant: truck}
  - {name: car, count: 11, plant: car, spread: 0.1}

# `ddsync check` shows that every link is critical. Try --topology ring.
topology: {kind: chain}
