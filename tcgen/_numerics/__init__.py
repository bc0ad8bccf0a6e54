"""General numerical tools, each written once. They know nothing of queues or models."""
