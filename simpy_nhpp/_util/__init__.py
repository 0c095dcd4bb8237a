"""Small helpers that every package shares. Each module here has plain names, and is imported directly."""
