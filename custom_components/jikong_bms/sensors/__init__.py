"""The descriptions of the sensors, by what they describe."""
