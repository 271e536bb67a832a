# yaml-language-server: $schema=schema.json
# A reflected path 40 dB above the printed one. This value is our choice and not the paper's: it is
# a setting in which the IRS matters. It is no passive surface, being some 37 dB beyond any passive
# cell: blocked.yaml is the physical scenario. docs/claims.md has the link budget.

results: results/strong_irs
reflected_gain_db: -40
