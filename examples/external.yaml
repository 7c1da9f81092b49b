# A fleet with one agent, "rig", whose plant appears in no file that ddsync reads. Start the run,
# and then that agent:
#
#   ddsync run examples/external.yaml --listen 127.0.0.1:5555 --out results/external &
#   python3 examples/agent.py rig tcp://127.0.0.1:5555
version: 1
steps: 600

exosystem:
  signal: {frequencies: [0.3]}

plants:
  cart: {A: [[1, 0.1], [0, 1]], B: [[0], [0.1]], C: [[1, 0]]}

agents:
  - {name: lead, role: leader, plant: cart}
  - {name: left, plant: cart}
  - {name: rig, external: true}
  - {name: tail, plant: cart}

# The tail hears the reference only through the rig.
topology:
  edges: [[lead, left], [lead, rig], [left, rig, 0.5], [rig, tail]]
