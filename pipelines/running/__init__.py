"""Carrying out plans: executors, resuming, and publishing each output whole or not at all."""
