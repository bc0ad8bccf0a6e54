"""Closed forms for single queues."""

PROVIDES_BY_DEFAULT = {"method": {"formula": "._method:Formula"}}
