"""The likeliest reading of a file that was refused. It is only ever shown, and never applied."""
