# yaml-language-server: $schema=../config/schema.json
# snakemake street --cores 2 --configfile examples/street.yaml
sites:
  street:
    scene: simple_street_canyon
    carrier_ghz: 3.5
    rays: 50000
    base_station: {position_m: [-55, 0, 8], facing_degrees: 0, columns: 8}
    surfaces:
      wall: {position_m: [33, -8.4, 5], facing_degrees: 90, rows: 32, columns: 32}
    dl_users:
      areas: &side_street [{x_m: [17, 31], y_m: [14, 37]}]
    ul_users:
      areas: *side_street
    primary_users:
      areas: [{x_m: [-30, -16], y_m: [-36, -14]}]
      count: 8

studies:
  street:
    label: A surface serves a side street
    site: street
    axes:
      site.surfaces.wall.columns: [8, 16, 32]
    schemes: [proposed, no_irs]
    baseline: no_irs
    draws: 20
