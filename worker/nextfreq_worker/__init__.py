"""The worker: asks for frequencies, solves them and posts H back."""
