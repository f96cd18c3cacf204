"""Find the structure that a circuit's spelling hides. Each step offers other spellings of it."""
