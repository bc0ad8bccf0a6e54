"""The closed forms, each for one kind of queue."""
