"""What every route goes through: access, limits, errors, sockets, logs and metrics."""
