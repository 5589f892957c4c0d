"""Everything that Rainstream keeps in Redis. Only this package knows the keys (docs/stored-data.md)."""
