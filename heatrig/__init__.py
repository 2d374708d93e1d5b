"""Acquire and reduce data from heat-transfer rigs."""
