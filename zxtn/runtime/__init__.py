"""What every layer shares: errors, budgets, threads and compiled kernels."""
