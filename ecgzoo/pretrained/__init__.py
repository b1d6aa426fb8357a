"""Model folders, and prediction with them."""
