"""What the neural recognisers share: above all, a word model that scores text as it grows."""
