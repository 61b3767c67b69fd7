#include "core/legs/sole_watch.h"

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

constexpr double kRateS = 0.04;
// A sole is flat while it rotates more slowly than this, in rad/s. Rolling over the heel or toe, or
// pivoting, is much faster, and a gyro's bias is much slower.
constexpr double kFlatRate = 0.15;
constexpr double kShortestS = 0.15;
constexpr double kLongestS = 2;
// The standard deviation of a loaded leg's twist between its encoders and the ground, in rad.
constexpr double kTwistStd = 0.01;

}  // namespace

void SoleWatch::Add(const model::FootStep& foot, const Vector3& turn, const model::State& predicted,
                    model::Step& step) {
  if (foot.interval > 0)
    rate_ += base::LagGain(foot.interval, kRateS) * (turn / foot.interval - rate_);
  if (foot.action != model::FootAction::kHold || !step.motion.inertial || rate_.norm() > kFlatRate)
    return Conclude(step);
  const Vector3 up = predicted.rotation().row(2);
  seconds_ += foot.interval;
  turn_ += up.dot(turn + foot.interval * predicted.gyro_bias);
  axis_ += foot.interval * up;
  if (seconds_ > kLongestS) Conclude(step);
}

bool SoleWatch::flat() const { return seconds_ > kRateS; }

void SoleWatch::Conclude(model::Step& step) {
  if (seconds_ > kShortestS)
    step.aids.push_back(
        {model::AxisBias{step.stamp(), axis_ / seconds_, turn_ / seconds_, kTwistStd / seconds_}});
  seconds_ = turn_ = 0;
  axis_.setZero();
}

}  // namespace surefoot::legs
