# Five cities, sold at posted prices that start from the operator's own price list.
sites:
  paris: {position: [2.35, 48.86]}
  berlin: {position: [13.40, 52.52]}
  madrid: {position: [-3.70, 40.42]}
  london: {position: [-0.13, 51.51]}
  newyork: {position: [-74.01, 40.71]}
links:
  - [paris, berlin, 100G]
  - [paris, madrid, 40G]
  - [paris, london, 100G]
  - [london, berlin, 40G]
  - [london, newyork, 20G]

market:
  mode: posted
  tariff: route
  currency: EUR

price_list:
  default: 0.40 EUR/Mbps/month
  zones:
    europe: [paris, berlin, madrid, london]
    america: [newyork]
  prices:
    - {between: [europe, america], price: 0.70 EUR/Mbps/month}
  band: [0.5, 3]
  daily_step: 0.25
