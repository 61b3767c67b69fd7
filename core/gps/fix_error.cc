#include "core/gps/fix_error.h"

namespace surefoot::gps {
namespace {

constexpr model::BlockId kGpsError = {{"gps.error"}, model::BlockKind::kValues};

// Errors from the atmosphere and from multipath last between half a minute and two. A process with
// the geometric mean of those times, and twice the variance, bounds them all.
constexpr double kWanderS = 60;
constexpr double kWanderBound = 2;
constexpr double kLeastWanderShare = 0.03;
constexpr double kLeastNoiseShare = 0.02;
// Lever arms and stamps are not known better than this, whatever the receiver claims.
constexpr double kLeastNoiseM = 0.015;
constexpr int kFixesRemembered = 50;
constexpr double kMostMeasuredNoise = 4;

}  // namespace

void FixError::Learn(const model::PositionFix& stated) {
  const std::optional<Entry> last =
      std::exchange(earlier_[0], Entry{stated.stamp, stated.position});
  const std::optional<Entry> first = std::exchange(earlier_[1], last);
  if (!first || !last || last->stamp <= first->stamp || stated.stamp <= last->stamp) return;
  // How far the middle fix lies off the line between its neighbours.
  const double along = Seconds(last->stamp - first->stamp) / Seconds(stated.stamp - first->stamp);
  const Vector3 off = last->value - (1 - along) * first->value - along * stated.position;
  const double measured_noise = off.cwiseQuotient(stated.std).head<2>().squaredNorm() / 2 /
                                (1 + Square(along) + Square(1 - along));
  count_ = std::min(count_ + 1, kFixesRemembered);
  measured_noise_ += (std::min(measured_noise, kMostMeasuredNoise) - measured_noise_) / count_;
}

model::PositionFix FixError::Split(const model::PositionFix& stated) const {
  model::PositionFix fix = stated;
  model::GaussMarkovError wander = {kGpsError};
  const double share = std::max(noise_share(), kLeastNoiseShare);
  for (int i = 0; i < 3; ++i) {
    if (std::isinf(stated.std[i])) continue;
    fix.std[i] = std::max(std::sqrt(share) * stated.std[i], kLeastNoiseM);
    wander.std[i] =
        stated.std[i] * std::sqrt(kWanderBound * std::max(1 - Square(fix.std[i] / stated.std[i]),
                                                          kLeastWanderShare));
    const double before = used_ ? used_->value[i] : 0;
    // A receiver that states another accuracy has another solution, with an error of its own.
    if (before > 0) {
      wander.kept[i] = std::exp(-std::abs(Seconds(stated.stamp - used_->stamp)) / kWanderS) *
                       std::min(1., wander.std[i] / before);
    }
    wander.fresh[i] = std::max(0., Square(wander.std[i]) - Square(wander.kept[i] * before));
  }
  fix.wander = wander;
  return fix;
}

}  // namespace surefoot::gps
