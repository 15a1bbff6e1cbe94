# The shortest run: one paid flow in one slot. With --keep, a quick way to a network of your own to try.
market:
  slot_seconds: 5

requests:
  - {id: first, src: dc1, dst: dc3, demand: "30:4"}
