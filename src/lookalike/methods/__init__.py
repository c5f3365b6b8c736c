"""What a user calls. Each method drives a Runner."""
