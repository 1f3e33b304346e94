"""The workloads and peers of scripts/benchmark.py."""
