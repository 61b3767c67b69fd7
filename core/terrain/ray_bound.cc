#include "core/terrain/ray_bound.h"

#include <cmath>
#include <limits>

namespace surefoot::terrain {
namespace {

// About half a degree each, which is 2 cm at 2 m.
constexpr int kSectorsPerQuadrant = 180;
constexpr int kSectors = 4 * kSectorsPerQuadrant;
constexpr float kRingM = 0.1F;

// A ray counts for a spot only if it ended so many rings beyond. That allows for range noise, and
// for a wall that runs slantwise through a sector.
constexpr int kRingsBeyond = 2;

constexpr float kNoBound = std::numeric_limits<float>::infinity();

// |y| / (|x| + |y|) grows with the angle within a quadrant, and costs far less.
int SectorOf(float x, float y) {
  const float share = std::abs(y) / (std::abs(x) + std::abs(y) + 1e-6F);
  const int quadrant = (x < 0 ? 1 : 0) + (y < 0 ? 2 : 0);
  return quadrant * kSectorsPerQuadrant +
         std::min(static_cast<int>(share * kSectorsPerQuadrant), kSectorsPerQuadrant - 1);
}

}  // namespace

size_t RayBound::IndexOf(float x, float y, int ring) const {
  return static_cast<size_t>(std::min(ring, rings_ - 1)) * kSectors + SectorOf(x, y);
}

void RayBound::Build(std::span<const lidar::Point> points, float reach_m) {
  rings_ = static_cast<int>(reach_m / kRingM) + kRingsBeyond + 1;
  least_slopes_.assign(static_cast<size_t>(rings_) * kSectors, kNoBound);
  for (const lidar::Point& point : points) {
    const float distance_m = point.head<2>().norm();
    float& least =
        least_slopes_[IndexOf(point.x(), point.y(), static_cast<int>(distance_m / kRingM))];
    least = std::min(least, point.z() / std::max(distance_m, kRingM));
  }
  for (size_t i = least_slopes_.size() - kSectors; i-- > 0;)
    least_slopes_[i] = std::min(least_slopes_[i], least_slopes_[i + kSectors]);
}

float RayBound::At(float x, float y) const {
  const float distance_m = std::max(std::sqrt(x * x + y * y), kRingM);
  const int ring = static_cast<int>(distance_m / kRingM) + kRingsBeyond;
  return ring < rings_ ? distance_m * least_slopes_[IndexOf(x, y, ring)] : kNoBound;
}

}  // namespace surefoot::terrain
