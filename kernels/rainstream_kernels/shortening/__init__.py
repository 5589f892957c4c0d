"""A shorter record of several channels, in phase, that keeps their damage."""

from rainstream_kernels.shortening.shorten import Shortened, shorten

__all__ = ["Shortened", "shorten"]
