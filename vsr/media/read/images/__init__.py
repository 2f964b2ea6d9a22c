"""Inputs that Pillow and OpenCV read: images, folders of frames and animated WebP."""
