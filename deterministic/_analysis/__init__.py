"""These modules analyse a deterministic model: its dynamics, its growth rates and the variance around it."""
