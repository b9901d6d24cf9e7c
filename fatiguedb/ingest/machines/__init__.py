"""Machines' exports: recognised by content, streamed, and reduced to one record for each run."""
