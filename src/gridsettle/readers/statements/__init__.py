"""Reading someone else's statement into lines: a day, an account, a period, a charge and an amount."""
