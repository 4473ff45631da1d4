"""One day loop for people, whoever they meet."""
