"""What the simulation values on each path: netted flows, options and resetting notionals."""
