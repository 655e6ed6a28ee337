"""A synthetic railyard through the real station, with a broker of its own."""
