"""`to_iamc`: `rows` turns a Dataset into rows of scenario data, and `tables` writes them."""
