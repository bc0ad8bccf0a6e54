"""Monte-Carlo simulation of a model's transition classes."""

PROVIDES = {"method": {"simulate": "._method:MonteCarlo"}}
