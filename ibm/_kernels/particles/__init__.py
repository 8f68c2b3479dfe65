"""A particle is a replicate that is only its class counts and its environment, so that copying one costs little."""
