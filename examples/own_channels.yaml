# yaml-language-server: $schema=../config/schema.json
# Make a file to try this with: irsweep channels -o channels.mat --draws 10
studies:
  measured:
    channels: channels.mat
    axes:
      tolerance_dbm: [-100, -90, -80]
    schemes: [proposed, half_duplex]
