# A lossy radio: six rovers follow one path through fades, jitter, reordering and repeats.
#
# `predict` stays exact through all of it. To see what a naive receiver does, run it again with
#   --set control.compensation=hold
version: 1
steps: 1200

exosystem:
  signal: {frequencies: [0.3]}

plants:
  # Position and speed along a track, with rolling friction; the input is a force.
  rover: {A: [[0, 1], [0, -0.5]], B: [[0], [1]], C: [[1, 0]], sample_time: 0.5}

agents:
  - {name: base, role: leader, plant: rover}
  - {name: rover, count: 5, plant: rover, spread: 0.1}

# No cycle, and two paths to each of the far rovers.
topology:
  edges:
    - [base, rover1]
    - [base, rover2]
    - [rover1, rover3]
    - [rover2, rover3]
    - [rover2, rover4]
    - [rover3, rover4]
    - [rover3, rover5]
    - [rover4, rover5]

faults:
  # A fade starts once in 20 steps and lasts 4 on average. Retries delay messages and repeat some.
  - links: all
    drop: {burst: {p: 0.05, r: 0.25}}
    delay: {pareto: {min: 1, shape: 2, max: 20}}
    duplicate: 2%
  # The last rover is at the edge of the range. It keeps the delay above.
  - {links: {to: rover5}, drop: 50%}
