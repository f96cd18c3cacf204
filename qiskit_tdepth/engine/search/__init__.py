"""Run the default exact synthesis: beam search finds circuits, and exhaustive search proves bounds."""
