"""The options of each theory entry. A kind's spec lists those that apply to it."""
