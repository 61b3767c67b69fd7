#include "core/legs/stance_closure.h"

namespace surefoot::legs {
namespace {

// The deviations of the moment at which contact shows, and of the ground's height under a foot.
constexpr double kContactTimeStdS = 0.002;
constexpr double kSurfaceStdM = 0.002;
// A foot that is down for longer has settled, and its stillness says more than its closure: it may
// leave the ground before that has risen again. One that is down for under a third of it bounced.
constexpr double kSettledS = 0.1;

}  // namespace

void StanceClosure::Add(double rise_m, const model::State& predicted, const model::Step& step,
                        model::FootStep& foot) {
  if (!(foot.interval > 0)) return;
  const double speed = rise_m / foot.interval;
  if (foot.action == model::FootAction::kHold) {
    if (seconds_) *seconds_ += foot.interval;
    rise_m_ += rise_m;
    return;
  }
  // Contact was made or broken half way through this interval, on average, and takes about a
  // millisecond more to show. This much of the interval came after that.
  const double share_after = std::min(0.5 + kContactTimeStdS / 2 / foot.interval, 1.);
  if (seconds_ > kSettledS / 3 && landing_speed_ < 0) {
    *seconds_ += (1 - share_after) * foot.interval;
    rise_m_ += (1 - share_after) * rise_m;
    Close(speed, predicted, step, foot);
  }
  const bool lands = foot.action == model::FootAction::kLand;
  seconds_ = lands ? std::optional(share_after * foot.interval) : std::nullopt;
  rise_m_ = share_after * rise_m;
  landing_speed_ = speed;
}

void StanceClosure::Close(double speed, const model::State& predicted, const model::Step& step,
                          model::FootStep& foot) const {
  const double seconds = seconds_.value_or(0);
  const double time_std = std::hypot(kContactTimeStdS, foot.interval / std::sqrt(12.));
  const double rise_std = std::hypot(kSurfaceStdM, time_std * landing_speed_, time_std * speed);
  // The last factor is empirical: it fades the closure out steeply as a stance has time to settle.
  const double std = rise_std / seconds * (1 + Square(Square(seconds / kSettledS)));
  const double miss = rise_m_ / seconds;
  // A foot may slip off the edge of a step. This is the weight of Student's t with 4 degrees.
  const double chi2 = Square(miss) / (Square(std) + step.assumed_velocity_variance / 3);
  foot.climb_rate = predicted.velocity().z() - miss;
  foot.climb_rate_std = std * std::sqrt(1 + chi2 / 4);
}

}  // namespace surefoot::legs
