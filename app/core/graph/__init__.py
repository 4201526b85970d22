"""What a rebuild learns of the ratings: baseline, edges, Laplacian and Green's function."""
