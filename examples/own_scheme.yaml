# yaml-language-server: $schema=../config/schema.json
custom_schemes:
  aligned: examples.schemes:aligned

studies:
  aligned_irs:
    settings: { reflected_gain_db: -40 }
    axes:
      elements: [8, 16, 32]
    schemes: [proposed, aligned, no_irs]
    baseline: no_irs
    draws: 50
