"""How work runs: workers, the cluster, compiled kernels and the cache."""
