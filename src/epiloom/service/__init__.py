"""What the site computes, and the processes that compute it. It knows nothing of HTTP."""
