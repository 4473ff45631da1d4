"""What every layer needs: errors, messages, progress, threads, kernels, random numbers."""
