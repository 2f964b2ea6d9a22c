"""What an evaluation scores: its references, inputs and rows, and where the scores go."""
