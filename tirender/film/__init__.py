"""From gathered light to a finished Frame."""
