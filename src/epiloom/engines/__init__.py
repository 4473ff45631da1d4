"""The engines that run a scenario."""
