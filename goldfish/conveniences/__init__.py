"""What lets an object plot, write or optimize itself, though later packages do the work."""
