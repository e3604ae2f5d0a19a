"""Models set against measurements that others made: calibrated on some runs, and judged on the rest."""
