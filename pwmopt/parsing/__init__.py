"""From the bytes of a file to text, units and tables of numbers. It knows nothing of PWM."""
