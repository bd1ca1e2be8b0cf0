// The one tone map, from linear radiance to sRGB.

// Narkowicz's fit to the ACES filmic curve (2016).
vec3 filmic(vec3 x) { return clamp(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), 0.0, 1.0); }

// Within a level in 255 of the standard's power law, and far cheaper on a CPU.
vec3 srgb(vec3 x) {
    vec3 root2 = sqrt(x), root4 = sqrt(root2), root8 = sqrt(root4);
    vec3 curve = 0.662003 * root2 + 0.684122 * root4 - 0.323584 * root8 - 0.022541 * x;
    return mix(curve, 12.92 * x, lessThan(x, vec3(0.0031308)));
}

vec3 tone_mapped(vec3 exposed_light) { return srgb(filmic(0.65 * exposed_light)); }
