Creator "a tool"
graph [
  # Three nodes.
  directed 1
  node [ id 1 label "é [x]" graphics [ x 1.5 ] ]
  node [ id 2 ]
  node [ id 3 ]
  edge [ source 1 target 2 weight 0.5 ]
  edge [ source 2 target 3 ]
]
