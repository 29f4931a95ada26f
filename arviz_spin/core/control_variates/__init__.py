"""Correcting draws by the gradient of the log density; see docs/gradient.md.

field     Stein's identity: quantities whose true mean is zero, fitted to each scalar
balance   Weights under which they do average zero
guards    Whether the gradients belong to the draws
"""
