# yaml-language-server: $schema=schema.json
# The paper's printed parameters, with few enough draws for a laptop. config/README.md lists every
# setting. Files given with --configfile lie over this one.

results: results
seed: 0

draws: # for each point; 0 switches an engine off
  bcd: 5
  joint: 100

antennas: 8
elements: 8
dl_users: 2
ul_users: 3
primary_users: 2

bs_power_dbm: 30
ul_power_dbm: 10
tolerance_dbm: -90
dl_noise_dbm: -100
bs_noise_dbm: -110
si_cancellation_db: -85
dl_weights: 1
ul_weights: 1
phase_bits: none

csi_error: 0.1
irs_distance_m: 50
reflected_gain_db: -80
rician_factor_db: 5

figures: # each has its own axis, which `values` replaces
  sum_rate_vs_large_irs:
    max_draws: 20
  sum_rate_vs_surface:
    max_draws: 30
