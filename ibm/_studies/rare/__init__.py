"""The command `rare` gives the chance and the mean time of an event that plain replicates would seldom see."""
