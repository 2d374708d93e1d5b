"""A rig in software: heat-flow networks, and instruments that speak their wire protocols."""
