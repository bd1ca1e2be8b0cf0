#ifdef GROUPS
const int PHOTONS_IN_SPRITE = 4;
#else
const int PHOTONS_IN_SPRITE = 1;
#endif
