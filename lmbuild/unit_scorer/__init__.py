"""P(next unit | units so far) under word models, summed over every segmentation of the units."""
