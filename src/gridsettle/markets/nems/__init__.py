"""What is particular to Singapore: clearing a day, and checking, revising and fixing its prices."""
