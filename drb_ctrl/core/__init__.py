"""What every other folder shares: circuits as arrays, the stored design, shots and scores."""
