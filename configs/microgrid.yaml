# An islanded microgrid. Six inverters, each feeding its own load, bring their voltages onto one
# 50 Hz sinusoid before their breakers close. A step is 0.5 ms, and values are per unit.
version: 1
steps: 600

# 50 Hz is pi / 20 rad a step.
exosystem:
  S: [[0.9876883405951378, 0.15643446504023087], [-0.15643446504023087, 0.9876883405951378]]
  R: [[1, 0]]
  x0: [0, 1]

# An LC filter with its current i and its voltage v, driven by the bridge's voltage u:
#   L di/dt = u - r i - v        C dv/dt = i - v / load
plants:
  battery:  # L = 0.5 ms, C = 0.4 ms, r = 0.02, load = 1
    {A: [[-40, -2000], [2500, -2500]], B: [[2000], [0]], C: [[0, 1]], sample_time: 0.0005}
  solar:    # L = 0.8 ms, C = 0.25 ms, r = 0.04, load = 2
    {A: [[-50, -1250], [4000, -2000]], B: [[1250], [0]], C: [[0, 1]], sample_time: 0.0005}

# The two batteries have the master clock.
agents:
  - {name: north, role: leader, plant: battery}
  - {name: south, role: leader, plant: battery, spread: 0.1}
  - {name: roof, count: 4, plant: solar, spread: 0.1}

# A line with a leader at each end: `ddsync check` finds no link or agent that others depend on.
topology:
  edges:
    - [north, roof1]
    - [roof1, roof2]
    - [roof2, roof3]
    - [roof3, roof4]
    - [roof4, south]
  directed: false
