"""JAX as this package needs it: XLA's flags, float64, devices and the cache of compiled programs."""
