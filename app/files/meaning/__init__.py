"""From rows to ratings and items."""
