"""How far a learned graph can be trusted, and the baselines that it is compared with."""
