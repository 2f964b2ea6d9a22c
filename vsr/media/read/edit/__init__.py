"""What is done to the upright, progressive pictures before they are upscaled."""
