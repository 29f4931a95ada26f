"""What a PyMC model tells us. Importing this does not import PyMC."""
