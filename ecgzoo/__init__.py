"""A model zoo for the electrocardiogram."""
