# Demand from the west swells and ebbs. It runs twice: at a flat price that is blind to capacity, then at ours.
market:
  slot_seconds: 5
  capacity: 10
  utilization: 0.9
flat_price: 30

requests:
  - {id: early-a, src: dc1, dst: dc7,  start: 0, utility: alpha-fair, weight: 70,  alpha: 0.8}
  - {id: early-b, src: dc2, dst: dc5,  start: 0, utility: exponential, weight: 160, alpha: 0.5}
  - {id: rise-a,  src: dc1, dst: dc7,  start: 1, utility: alpha-fair, weight: 110, alpha: 0.8}
  - {id: rise-b,  src: dc3, dst: dc11, start: 1, utility: alpha-fair, weight: 90,  alpha: 0.9}
  - {id: rise-c,  src: dc3, dst: dc4,  start: 1, utility: exponential, weight: 260, alpha: 0.5}
  - {id: peak-a,  src: dc1, dst: dc7,  start: 2, utility: alpha-fair, weight: 130, alpha: 0.8}
  - {id: peak-b,  src: dc3, dst: dc11, start: 2, utility: alpha-fair, weight: 140, alpha: 0.9}
  - {id: peak-c,  src: dc3, dst: dc4,  start: 2, utility: exponential, weight: 380, alpha: 0.5}
  - {id: peak-d,  src: dc1, dst: dc4,  start: 2, demand: "35:4 90:2"}
  - {id: ebb-a,   src: dc1, dst: dc7,  start: 3, utility: alpha-fair, weight: 100, alpha: 0.8}
  - {id: ebb-b,   src: dc3, dst: dc11, start: 3, utility: alpha-fair, weight: 80,  alpha: 0.9}
  - {id: late-a,  src: dc1, dst: dc7,  start: 4, utility: alpha-fair, weight: 50,  alpha: 0.8}
