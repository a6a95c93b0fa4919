"""What a sweep's runs show together: means over replicates, crossings and checks."""
