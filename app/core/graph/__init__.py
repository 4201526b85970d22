"""What a rebuild learns for the rating model: baseline, item graph, Green's function, factors."""
