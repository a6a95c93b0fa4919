"""Types that compete, and how dispersal decides between them."""
