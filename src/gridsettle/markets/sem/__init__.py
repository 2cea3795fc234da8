"""What is particular to the Irish Single Electricity Market of 2009: administered settlement."""
