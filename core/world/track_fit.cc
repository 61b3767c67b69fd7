#include "core/world/track_fit.h"

#include <cmath>

#include "core/lie/so3.h"

namespace surefoot::world {
namespace {

using std::chrono_literals::operator""s;

constexpr size_t kMostPairs = 1000;
constexpr size_t kFewestPairs = 3;

constexpr double kOdometryNoiseM = 0.02;
constexpr double kOdometryDrift = 0.15;  // Of the distance, at its worst.

// The filter takes it from here: the invariant error is nearly linear over a few degrees.
constexpr double kHandOverYawStd = 0.035;
// A receiver's error wanders slowly, so many fixes do not make up for a short track.
constexpr double kRadiusOverNoise = 3;
constexpr double kQuickestWanderS = 20;

}  // namespace

std::optional<TrackFit::Heading> TrackFit::Add(const Vector3& antenna,
                                               const model::PositionFix& fix, double noise_share) {
  pairs_.push_back({fix.stamp, antenna, fix.position,
                    Square(fix.std.head<2>().maxCoeff()) + Square(kOdometryNoiseM)});
  while (pairs_.size() > kMostPairs || fix.stamp - pairs_.front().stamp > memory_) {
    pairs_.pop_front();
  }
  // No rigid motion explains a jump in the fixes, so whatever came before one is forgotten.
  Fit fit = Solve();
  while (pairs_.size() > 1 && fit.misfit > 3 * fit.noise + kOdometryDrift * fit.radius) {
    pairs_.pop_front();
    fit = Solve();
  }
  if (pairs_.size() < kFewestPairs || fit.heading.yaw_std > kHandOverYawStd ||
      fit.radius < kRadiusOverNoise * fit.noise) {
    return std::nullopt;
  }
  // Noise averages out. What wanders moves the whole track, and bends it as far as it has had time.
  const double bent = 1 - std::exp(-Seconds(fix.stamp - pairs_.front().stamp) / kQuickestWanderS);
  fit.heading.yaw_std =
      std::hypot(fit.heading.yaw_std, std::sqrt((1 - noise_share) * bent) * fit.noise / fit.radius);
  fit.heading.pivot_share =
      std::sqrt(4 * (1 - noise_share) + 2 / static_cast<double>(pairs_.size()));
  return fit.heading;
}

Vector3 TrackFit::JumpTo(const Vector3& antenna, const model::PositionFix& fix) const {
  constexpr double kDeviations = 7;
  if (pairs_.empty() || fix.stamp - pairs_.back().stamp > 2s) return Vector3::Zero();
  const Pair& last = pairs_.back();
  const Vector3 leap = (fix.position - last.fix).cwiseProduct(Vector3(1, 1, 0));
  const double explained =
      (1 + kOdometryDrift) * (antenna - last.odometry).norm() +
      kDeviations * std::sqrt(last.variance + Square(fix.std.head<2>().maxCoeff()));
  return leap.norm() > explained ? leap : Vector3::Zero();
}

TrackFit::Fit TrackFit::Solve() const {
  double total = 0;
  Vector3 odometry_mean = Vector3::Zero();
  Vector3 fix_mean = Vector3::Zero();
  for (const Pair& pair : pairs_) {
    total += 1 / pair.variance;
    odometry_mean += pair.odometry / pair.variance;
    fix_mean += pair.fix / pair.variance;
  }
  odometry_mean /= total;
  fix_mean /= total;

  double cosine = 0;
  double sine = 0;
  double odometry_spread = 0;
  double fix_spread = 0;
  for (const Pair& pair : pairs_) {
    const Eigen::Vector2d a = (pair.odometry - odometry_mean).head<2>();
    const Eigen::Vector2d b = (pair.fix - fix_mean).head<2>();
    cosine += a.dot(b) / pair.variance;
    sine += (a.x() * b.y() - a.y() * b.x()) / pair.variance;
    odometry_spread += a.squaredNorm() / pair.variance;
    fix_spread += b.squaredNorm() / pair.variance;
  }
  const Matrix3 turn = lie::YawRotation(std::atan2(sine, cosine));
  const double misfit = std::max(0., odometry_spread + fix_spread - 2 * std::hypot(sine, cosine));
  return {.heading = {{turn, fix_mean - turn * odometry_mean},
                      1 / std::sqrt(std::max(odometry_spread, 1e-6)),
                      fix_mean},
          .radius = std::sqrt(odometry_spread / total),
          .misfit = std::sqrt(misfit / total),
          .noise = std::sqrt(static_cast<double>(pairs_.size()) / total)};
}

}  // namespace surefoot::world
