"""Carrying sound, subtitles, chapters and tags over to the output."""
