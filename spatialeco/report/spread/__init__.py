"""Maps of arrival and occupancy, and the size of a range in time."""
