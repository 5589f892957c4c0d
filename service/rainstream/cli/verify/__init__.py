"""`rainstream verify`: a drive's loops, or a shortened record's damage, against the source."""
