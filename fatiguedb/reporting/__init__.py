"""One report data model, and the figures, documents and bundles made from it."""
