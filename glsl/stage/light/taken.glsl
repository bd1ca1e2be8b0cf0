// Whose direct sunlight a ray stops being once it meets liquid; these add up. The floor loses it even if an
// obstacle was in the way, or the soft edge of that shadow would show as a rim. An obstacle loses it only
// if the liquid comes first.
const float FROM_FLOOR = 1.0;
const float FROM_OBSTACLES = 2.0;
