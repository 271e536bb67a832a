"""Ray-traced sites: from a 3D scene to a pool of traced positions, and from that to draws."""
