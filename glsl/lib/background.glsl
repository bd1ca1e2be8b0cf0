uniform sampler2D background;  // the scene without its liquid: radiance, view depth
