"""Commands that measure the library, and the tables that are made from their figures."""
