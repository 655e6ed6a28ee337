"""One record a second, and the levels over many of them."""
