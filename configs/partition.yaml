# A partition: two groups are joined by one bridge, which fails from step 10 to step 400.
#
# Behind it the east group agrees on a reference of its own, and its error stays put until the
# bridge is back. Later one agent restarts. With --steps 300 the run ends during the partition,
# and ddsync names the agents that are cut off.
version: 1
steps: 2000

exosystem:
  signal: {frequencies: [0.4]}

plants:
  servo: {A: [[1, 0.2], [0, 0.8]], B: [[0], [0.5]], C: [[1, 0]]}

agents:
  - {name: master, role: leader, plant: servo}
  - {name: west, count: 2, plant: servo, spread: 0.05}
  - {name: east, count: 3, plant: servo, spread: 0.05}

topology:
  directed: false
  edges:
    - [master, west1]
    - [master, west2]
    - [west1, west2]
    - [west2, east1] # the bridge
    - [east1, east2]
    - [east1, east3]
    - [east2, east3]

faults:
  # A link has a direction, so a two-way edge is cut by naming both.
  - {links: [[west2, east1], [east1, west2]], down: {from: 10, to: 400}}
  # It comes back with its plant as it was and no estimate of the reference.
  - {agent: east2, down: {from: 900, to: 950}}
