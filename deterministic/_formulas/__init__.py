"""These modules parse formulas, record their arithmetic, differentiate it and turn it into machine code."""
