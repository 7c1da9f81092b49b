#faults[0].replay=m.csv
steps: 5
exosystem: {S: 1, R: 1}
agents: [{name: g, data: g.csv, columns: {u1: volts}}]
topology: {file: g.dot}
