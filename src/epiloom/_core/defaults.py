"""Defaults that the command line shows in its help, and so must load without heavy imports."""

SEED = 1
HORIZON_DAYS = 28
LONGEST_HORIZON_DAYS = 100
MODEL = "ensemble"
TARGET = "cases"
FORECAST_RUNS = 100
SIMULATION_RUNS = 10
BACKTEST_ORIGINS = 52
HOST = "127.0.0.1"
PORT = 8000
