#include "core/gps/gps_check.h"
#include "core/health/advice.h"

namespace surefoot {

using std::chrono_literals::operator""ms;

void GpsCheck::Add(Stamp stamp, const Vector3& antenna, const DeadReckoning& track) {
  // Over a shorter time the noise of the fixes hides the distance between them.
  if (!fixes_.empty() && stamp > fixes_.back().stamp && stamp - fixes_.back().stamp < 390ms) return;
  if (!fixes_.empty() && stamp < fixes_.back().stamp) fixes_.clear();
  fixes_.push_back({stamp, {.position = antenna}});
  ForEachRipePair(fixes_, [&](const StampedPose& a, const StampedPose& b) {
    const double distance = (b.pose.position - a.pose.position).norm();
    offset_.Add([&](Stamp shift) {
      return Square(distance - (track.At(b.stamp + shift) * config_.position -
                                track.At(a.stamp + shift) * config_.position)
                                   .norm());
    });
  });
  if (const std::optional<double> offset = offset_.Offset()) {
    monitor_.Diagnose(Finding::kGpsOffset,
                      OffsetAdvice(*offset, "gps.time_offset", config_.time_offset));
  }
}

}  // namespace surefoot
