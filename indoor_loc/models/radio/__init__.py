"""Radio ranges: their errors, and the clocks that time them."""
