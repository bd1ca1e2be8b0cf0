"""The operating system's window, and all that Dear ImGui draws in it."""
