"""From a history to a list: signals, their blend, candidates, scoring and reranking."""
