"""Linear buckling and free vibration."""
