"""How well a dictionary covers its users: NMSE_opt, coherence and their limits."""
