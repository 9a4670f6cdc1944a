"""What a design will measure and cost, before any shot is taken."""
