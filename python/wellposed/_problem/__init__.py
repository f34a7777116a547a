"""What the user gave: checks, scalar types, weights and missing data, and constraints."""
