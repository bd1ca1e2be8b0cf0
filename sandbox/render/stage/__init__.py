"""What the liquid stands in: solids, sky and light."""
