"""What rides on the liquid, finer than the grid."""
