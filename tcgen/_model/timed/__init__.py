"""The timed model: transition classes that keep a record of each job, with any distribution of times."""
