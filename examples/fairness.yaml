# yaml-language-server: $schema=../config/schema.json
studies:
  worst_user:
    label: What the worst user gets
    axes:
      tolerance_dbm: [-100, -90, -80]
      objective: [sum_rate, proportional_fair, max_min]
    variable: least_rate
    draws: 20

  floors:
    label: A floor on the downlink alone
    axes:
      dl_min_rate: [1, 2, 4]
    schemes: [proposed, half_duplex]
    variable: unserved
    draws: 20
