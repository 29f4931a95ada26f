"""How far the draws can be trusted."""
