"""From turning points to the samples that a test rig plays."""
