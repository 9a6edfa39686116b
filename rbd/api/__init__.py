"""What Python users touch. `Model` and `System` take their methods from one class for each topic."""
