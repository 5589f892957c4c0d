"""Sets of combined channels: the planes of a rosette, a load rose, or projections."""
