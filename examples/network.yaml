# Four sites in a ring, with capacities in Mbit/s.
sites: [paris, berlin, rome, madrid]
links:
  - [paris, berlin, 20]
  - [berlin, rome, 20]
  - [rome, madrid, 10]
  - [madrid, paris, 10]
