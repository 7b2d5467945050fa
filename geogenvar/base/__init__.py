"""What every layer uses: errors, array types, choices, seeds and the runtime."""
