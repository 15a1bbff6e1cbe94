# Two tenants buy circuits between dc1 and dc3 on their own ports. All their hosts have the same two addresses and MACs.
market:
  mode: posted
  slot_seconds: 5

ports:
  acme-west: {site: dc1, number: 11, speed: 20}
  acme-east: {site: dc3, number: [11, 12]}  # a bond
  zeta-west: {site: dc1, number: 12}
  zeta-east: {site: dc3, number: 13}

requests:
  - id: acme
    demand: "300:4"
    slots: 2
    circuit: {src: {port: acme-west, vlan: 100}, dst: {port: acme-east, vlan: 200}}
  - id: zeta
    demand: "300:6"
    slots: 2
    protocol: tcp
    circuit: {src: {port: zeta-west, vlan: 100}, dst: {port: zeta-east}}
