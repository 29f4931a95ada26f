"""What a model or a sampler can tell about its draws."""
