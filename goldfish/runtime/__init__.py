"""Compiled code and its cache, threads, and the ranks of an MPI run."""
