#include "core/odometry/vote.h"

#include <array>

#include "core/lie/so3.h"

namespace surefoot::odometry {
namespace {

// How far apart two honest sensors may get: by a fixed amount, and by a share of the motion. Feet
// skid for a stride, and over several their scale is what is left.
struct Span {
  double seconds;
  double turn;
  double turn_share;
  double shift_m;
  double shift_share;
};
constexpr std::array<Span, 2> kSpans = {{{1, 0.015, 0.05, 0.06, 0.2}, {5, 0.02, 0.02, 0.15, 0.12}}};

// Skids and a wrong scale act along the way, so less is allowed across it.
constexpr double kShareAcross = 0.5;

// Of a pose's jitter, for the distance between two poses in three axes.
constexpr double kJitterStds = 6;

}  // namespace

std::optional<OdometryVote::Miss> OdometryVote::Add(const Moment& moment, const Vector6& jitter,
                                                    double gyro_bias_std) {
  moments_.PushBack(moment);
  while (Seconds(moment.stamp - moments_.front().stamp) > kSpans.back().seconds)
    moments_.PopFront();

  for (const Span& span : kSpans) {
    bool has_gyro = moment.has_gyro;
    bool has_legs = moment.has_legs;
    double turned = 0;
    double moved = 0;
    size_t first = moments_.size() - 1;
    for (; first > 0 && Seconds(moment.stamp - moments_[first - 1].stamp) <= span.seconds;
         --first) {
      const Moment& earlier = moments_[first - 1];
      has_gyro = has_gyro && earlier.has_gyro;
      has_legs = has_legs && earlier.has_legs;
      const Pose step = earlier.on_feet.Inverse() * moments_[first].on_feet;
      turned += lie::LogSo3(step.rotation).norm();
      moved += step.position.norm();
    }
    const Pose seen = moments_[first].seen.Inverse() * moment.seen;
    const Pose reckoned = moments_[first].on_feet.Inverse() * moment.on_feet;
    const Miss miss = {lie::LogSo3(seen.rotation * reckoned.rotation.transpose()).norm(),
                       (seen.position - reckoned.position).norm()};
    const double turn_jitter = kJitterStds * std::sqrt(jitter[0]);
    if (has_gyro && miss.turn > span.turn + span.turn_share * turned + turn_jitter +
                                    3 * gyro_bias_std * span.seconds)
      return miss;
    const double slack_m = span.shift_m + turn_jitter * moved + kJitterStds * std::sqrt(jitter[3]);
    const double across_m = seen.position.cross(reckoned.position.normalized()).norm();
    if (has_legs && (miss.shift_m > slack_m + span.shift_share * moved ||
                     across_m > slack_m + kShareAcross * span.shift_share * moved))
      return miss;
  }
  return std::nullopt;
}

}  // namespace surefoot::odometry
