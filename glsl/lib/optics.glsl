// eta is the index of refraction on the incident side over that on the far side.

// The share of unpolarised light that a smooth boundary reflects: 1 past the critical angle.
float fresnel(float cos_incident, float eta) {
    float sin2_transmitted = eta * eta * (1.0 - cos_incident * cos_incident);
    if (eta == 1.0) return 0.0;
    if (sin2_transmitted >= 1.0) return 1.0;
    float cos_transmitted = sqrt(1.0 - sin2_transmitted);
    float s = (eta * cos_incident - cos_transmitted) / (eta * cos_incident + cos_transmitted);
    float p = (cos_incident - eta * cos_transmitted) / (cos_incident + eta * cos_transmitted);
    return 0.5 * (s * s + p * p);
}

struct Split {
    vec3 reflected;
    vec3 refracted;  // equal to `reflected` under total internal reflection
    float reflectance;
};

// What becomes of a unit ray at a boundary whose unit normal faces it. An estimated normal may lean away
// from the ray at a silhouette; it is tilted back to grazing.
Split split_ray(vec3 direction, vec3 normal, float eta) {
    const float GRAZING = 0.02;
    normal = normalize(normal - direction * max(0.0, dot(direction, normal) + GRAZING));
    float cos_incident = min(-dot(direction, normal), 1.0);
    Split split;
    split.reflectance = fresnel(cos_incident, eta);
    split.reflected = reflect(direction, normal);
    split.refracted = split.reflectance < 1.0 ? refract(direction, normal, eta) : split.reflected;
    return split;
}
