"""The reports of `sfr evaluate`. Their fields are the keys of its JSON."""
