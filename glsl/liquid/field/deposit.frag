flat in vec4 lower, upper;
layout(location = 0) out vec4 lower_corners;
layout(location = 1) out vec4 upper_corners;

void main() {
    lower_corners = lower;
    upper_corners = upper;
}
