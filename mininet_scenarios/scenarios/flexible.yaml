# dc1 → dc3 is dear in slots 0 to 2, because a rich tenant wants nearly all of it, and cheap in slots 3 and 4.
# "detour" may take another route, and "nightly" is a transfer that waits for the quiet slots.
market:
  slot_seconds: 5
  capacity: 10

requests:
  - {id: rich-0,  src: dc1, dst: dc3, start: 0, demand: "150:8"}
  - {id: rich-1,  src: dc1, dst: dc3, start: 1, demand: "150:8"}
  - {id: rich-2,  src: dc1, dst: dc3, start: 2, demand: "150:8"}
  - {id: thrifty-3, src: dc1, dst: dc3, start: 3, demand: "10:2"}
  - {id: thrifty-4, src: dc1, dst: dc3, start: 4, demand: "10:2"}
  - {id: detour,  src: dc1, dst: dc4, start: 1, demand: "40:5", routes: 2}
  - {id: nightly, src: dc1, dst: dc3, start: 1, gigabytes: 0.0075, deadline: 4, budget: 2000, max_rate: 6}
