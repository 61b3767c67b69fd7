#pragma once

#include "core/lidar/points.h"

namespace surefoot::lidar {

struct Plane {
  Point normal = Point::Zero();
  float offset = 0;    // normal . point, for a point on it.
  float variance = 0;  // Of a point's distance from it. Zero if the points are no plane.
};

// The plane through a voxel's points, from their mean and the mean of their outer products. A
// rough surface, such as a hedge, counts, with a large variance: on a country road little else
// shows how far one has come.
Plane FitPlane(const Vector3& mean, const Matrix3& products, float voxel_size);

}  // namespace surefoot::lidar
