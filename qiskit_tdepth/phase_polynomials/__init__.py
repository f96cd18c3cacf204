"""Search for equivalent sets of commuting rotations that have fewer T gates or fewer layers."""
