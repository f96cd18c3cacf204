"""Lower the T-depth of whole gate lists, and rank the results by the cost model."""
