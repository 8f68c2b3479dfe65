"""These modules work out how fast a rare population or a rare allele grows."""
