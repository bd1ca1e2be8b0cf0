"""The panes' pictures: drawn, kept, measured and saved."""
