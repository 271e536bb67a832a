antennas: 2
elements: 2
dl_users: 1
ul_users: 1
primary_users: 1
studies:
  s:
    engine: bcd
    schemes: [half_duplex]
    draws: 2
