"""What adds, removes or pushes liquid: seeding, emitters, drains and tools."""
