"""Reading many recordings: listing them, sharing them among workers, and one table of them."""
