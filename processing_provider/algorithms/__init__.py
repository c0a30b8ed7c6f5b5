"""One module per algorithm, named after its id. The provider loads them all."""
