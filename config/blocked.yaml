# yaml-language-server: $schema=schema.json
# A physical scenario in which the surface matters: the paper's constants, a passive surface of
# 16 × 16 elements, reciprocal channels, and 20 dB of blockage on the direct paths.

results: results/blocked
draws:
  bcd: 0 # Algorithm 3 cannot finish 256 elements
  joint: 20

elements: 256
irs_rows: 16
reciprocal: true
blockage_db: 20

figures:
  # These two are about surfaces of at most 12 elements, which do not divide into 16 rows.
  convergence:
    settings: { irs_rows: 1 }
  sum_rate_vs_elements:
    settings: { irs_rows: 1 }
