"""The periodic wave trains that fronts leave behind."""
