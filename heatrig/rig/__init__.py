"""The rig file: load it, validate it, and turn raw readings into the values that it describes."""
