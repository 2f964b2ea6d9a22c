"""The job that makes one video from several copies."""
