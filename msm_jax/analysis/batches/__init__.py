"""Many refits: across the cores, through vmap or on a cluster."""
