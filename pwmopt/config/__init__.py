"""From the text that a person wrote to checked settings."""
