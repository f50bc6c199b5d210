"""What a config can say, said in Python: designs, sweeps and the Monte Carlo."""
