"""What a method is given and what it returns: a model in each of its forms, and a result."""
