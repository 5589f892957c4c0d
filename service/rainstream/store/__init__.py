"""Everything that Rainstream keeps in Redis. Only this package knows the keys; docs/storage.md lists them."""
