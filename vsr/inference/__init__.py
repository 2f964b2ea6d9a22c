"""Running a method over a video: streaming, precision, tiles, pieces and export."""
