# Four slots on B4. Slots 1 and 2 are busy and the bids are high; slots 0 and 3 are quiet.
# A demand of "30:4 50:2" is 4 Mbit/s at a unit price of up to 30, or 2 Mbit/s at up to 50.
market:
  slot_seconds: 10

requests:
  - {id: backup,   src: dc1,  dst: dc6,  start: 0, demand: "12:5", protocol: tcp}
  - {id: logs,     src: dc3,  dst: dc7,  start: 0, demand: "8:3 20:1"}
  - {id: mirror,   src: dc9,  dst: dc12, start: 0, slots: 2, demand: "25:4", protocol: tcp}
  - {id: video,    src: dc1,  dst: dc6,  start: 1, slots: 2, demand: "140:6"}
  - {id: index,    src: dc1,  dst: dc3,  start: 1, demand: "30:4 45:3", protocol: tcp}
  - {id: replica,  src: dc2,  dst: dc8,  start: 1, slots: 2, utility: alpha-fair, weight: 600, alpha: 1.2, protocol: tcp}
  - {id: bargain,  src: dc1,  dst: dc3,  start: 1, demand: "5:4"}
  - {id: training, src: dc4,  dst: dc11, start: 1, slots: 2, demand: "90:6", protocol: tcp, flows: 4}
  - {id: voice,    src: dc12, dst: dc5,  start: 2, demand: "160:1"}
  - {id: metrics,  src: dc3,  dst: dc7,  start: 2, utility: exponential, weight: 400, alpha: 0.4}
  - {id: images,   src: dc10, dst: dc2,  start: 2, slots: 2, demand: "60:3", flows: 3}
  - {id: archive,  src: dc1,  dst: dc6,  start: 3, demand: "9:5", protocol: tcp}
  - {id: updates,  src: dc7,  dst: dc9,  start: 3, demand: "6:4 15:1"}

unpaid:
  - {id: freeloader, src: dc5, dst: dc10}
