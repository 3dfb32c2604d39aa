"""From a plan to a verdict and a strategy: `transform`, then `search`, then `strategy`."""
