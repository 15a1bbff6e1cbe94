# Replace the sites, links and prices with your own. Then run: idc-pricing check FILE

# One OpenFlow switch at each site.
#   dpid      its datapath id
#   prefixes  the addresses at the site
#   port      the switch's port towards them
sites:
  paris: {dpid: 1, prefixes: [10.1.0.0/16], port: 1}
  berlin: {dpid: 2, prefixes: [10.2.0.0/16], port: 1}
  newyork: {dpid: 3, prefixes: [10.3.0.0/16], port: 1}

# Each link's two ends, and its capacity in each direction. The controller finds the ports.
links:
  - [paris, berlin, 100G]
  - [paris, newyork, 20G]

# Prices start from this list, and then follow what tenants buy.
price_list:
  default: 0.40 $currency/Mbps/month
  zones:
    europe: [paris, berlin]
    america: [newyork]
  prices:
    - {between: [europe, america], price: 0.70 $currency/Mbps/month}
  band: [0.5, 3]      # prices stay within these multiples of the list; [1, 1] sells at the list
  daily_step: 0.25    # the most that learning moves a price in a day

market:
  mode: posted        # a quote is the price
  currency: $currency       # fixed from the first sale on
  seller: idc-pricing # your name, for the invoices
  billing_zone: UTC   # months end at midnight here, as Europe/Paris
  slot_seconds: 5m    # the shortest time that is sold; fixed for the life of the store
  utilization: 0.9    # the share of each link that is for sale

# The hashes of the operator's tokens, by the name that events show. idc-pricing token makes another.
# Add tenants while it runs, with idc-pricing tenants add.
operators:
  admin: ["$token_hash"]

listen: 127.0.0.1:8080    # REST and the dashboard; put a TLS proxy before it
openflow: 127.0.0.1:6653  # the switches connect here; give an address that they reach

# A SQLite file, relative to this file, or a postgresql:// URL.
database: $database
