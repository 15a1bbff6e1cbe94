# Posted prices, in days of six slots. On the days before, dc1 → dc3 sold dear in slots 0 to 2 and cheap in 3 to 5.
# Each tenant reads a quote and then buys. "backup" and "nightly" can wait, and take the cheap slots.
market:
  mode: posted
  slot_seconds: 4
  day_seconds: 24
  horizon_slots: 12
  capacity: 12
  max_price: 1000
  default_price: 20
history_days: 12

requests:
  - {id: office-0, src: dc1, dst: dc3, start: 0, demand: "300:6"}
  - {id: office-1, src: dc1, dst: dc3, start: 1, demand: "300:6"}
  - {id: office-2, src: dc1, dst: dc3, start: 2, demand: "300:6"}
  - {id: night-3,  src: dc1, dst: dc3, start: 3, demand: "100:4"}
  - {id: night-4,  src: dc1, dst: dc3, start: 4, demand: "100:4"}
  - {id: night-5,  src: dc1, dst: dc3, start: 5, demand: "100:4"}
  - {id: backup,   src: dc1, dst: dc3, start: 0, deadline: 5, demand: "300:3"}
  - {id: nightly,  src: dc1, dst: dc3, start: 1, deadline: 5, gigabytes: 0.002, budget: 1200, max_rate: 4}
