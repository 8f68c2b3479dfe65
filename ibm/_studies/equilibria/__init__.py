"""The command `equilibria` finds steady states, growth rates and invasion rates."""
