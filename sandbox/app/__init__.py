"""The window: mouse tools, panel and frame clock."""
