"""From layers to gates, and onto a coupling graph."""
