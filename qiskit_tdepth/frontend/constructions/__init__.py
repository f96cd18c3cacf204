"""High-level gates in few T layers."""
