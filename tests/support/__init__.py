"""Independent answers, and scenes that several tests use."""
