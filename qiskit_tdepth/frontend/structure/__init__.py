"""Find structure in a circuit, such as product formulas, and offer equivalent circuits that use it."""
