#include "core/world/anchor.h"

#include "core/lie/so3.h"

namespace surefoot::world {
namespace {

// Frames that are meant to be one differ by less than this, and frames that are not by more.
constexpr double kSameFrameM = 0.5;
constexpr double kSameFrameYaw = 0.1;
constexpr double kAgreeingStds = 4;

}  // namespace

model::Belief Aligned(model::Belief belief, const Alignment& alignment) {
  belief.ChangeFrame(alignment.new_from_own);
  belief.InflatePoseCovariance(alignment.yaw_std, alignment.position_std,
                               model::Belief::Inflated::kEverything, alignment.pivot);
  return belief;
}

bool Agrees(const Alignment& alignment, const Pose& expected, const model::Belief& belief) {
  const Vector6 own_variance = belief.PoseCovariance().diagonal().cwiseAbs();
  const Pose difference = expected * alignment.new_from_own.Inverse();
  const double position_std =
      std::sqrt(alignment.position_std.squaredNorm() + own_variance.head<3>().sum());
  const double yaw_std = std::sqrt(Square(alignment.yaw_std) + own_variance[5]);
  return (difference * alignment.pivot - alignment.pivot).norm() <
             kSameFrameM + kAgreeingStds * position_std &&
         std::abs(lie::YawOf(difference.rotation)) < kSameFrameYaw + kAgreeingStds * yaw_std;
}

bool Anchor::TiedByAnother(Sensor source) const {
  integrity::Sources others = tied_;
  others.Set(source, false);
  return !others.empty();
}

void Anchor::ChangeFrame(const FrameChange& change, model::Link link, model::Belief belief,
                         model::Estimator& estimator) {
  ++belief.state.frame;
  output_.frame_changes.push_back(change);
  estimator.Restart(belief, link);
}

}  // namespace surefoot::world
