#include "core/lidar/motion_history.h"

#include <vector>

#include "core/lie/so3.h"

namespace surefoot {
namespace {

constexpr Stamp kSlot = std::chrono::milliseconds(30);
constexpr size_t kSlots = 4096;
constexpr double kCoarseStepS = 0.02;
constexpr double kFineStepS = 0.002;
// Less than half of any stride, at which the motion repeats.
constexpr double kNearS = 0.15;
// Where the history does not reach, a motion is taken to fit half way.
constexpr float kUnknownShare = 0.25F;

using Sum = Eigen::Matrix<double, 6, 1>;

}  // namespace

Twist ToTwist(const Pose& motion) {
  return (Vector6() << kArmM * LogSo3(motion.rotation), motion.position).finished().cast<float>();
}

MotionHistory::MotionHistory() {
  // So that a step never allocates.
  slots_.resize(kSlots);
  slots_.Clear();
}

void MotionHistory::Follow(const DeadReckoning& track, Stamp now) {
  if (!end_ || now - *end_ > kSlot * kSlots || now < *end_) {
    slots_.Clear();
    end_ = now;
  }
  for (; *end_ + kSlot <= now; *end_ += kSlot) {
    if (slots_.size() == kSlots) slots_.PopFront();
    slots_.PushBack(ToTwist(track.At(*end_).Inverse() * track.At(*end_ + kSlot)));
  }
}

MotionHistory::Fit MotionHistory::Search(std::span<const SeenMotion> motions, double around_s,
                                         double reach_s) const {
  if (!end_ || motions.empty() || slots_.size() < 2) return {};
  // Only the slots that can be reached, with a margin for the blur.
  const double slot_s = Seconds(kSlot);
  const double oldest_s =
      Seconds(motions.front().from - *end_) + std::min(around_s - reach_s, 0.) - 1;
  const size_t count =
      static_cast<size_t>(std::clamp(-oldest_s / slot_s, 2., static_cast<double>(slots_.size())));
  std::vector<Sum> sums(count + 1, Sum::Zero());
  for (size_t i = 0; i < count; ++i)
    sums[i + 1] = sums[i] + slots_[slots_.size() - count + i].cast<double>();
  const auto last = static_cast<double>(count);
  const auto at = [&](double place) -> Sum {
    const auto i = static_cast<size_t>(std::clamp(place, 0., last - 1));
    return sums[i] + (place - static_cast<double>(i)) * (sums[i + 1] - sums[i]);
  };
  const auto cost_at = [&](double offset_s, double enough) {
    double cost = 0;
    for (size_t i = 0; i < motions.size() && cost < enough; ++i) {
      const SeenMotion& motion = motions[i];
      const double from = last + (Seconds(motion.from - *end_) + offset_s) / slot_s;
      const double to = last + (Seconds(motion.to - *end_) + offset_s) / slot_s;
      Twist miss = std::sqrt(kUnknownShare) * motion.twist;
      if (from >= 0 && to <= last) {
        // A scan that was not deskewed shows about the mean pose of its sweep.
        const double blur = 0.29 * motion.blur_s / slot_s;
        const Sum reckoned =
            blur > 0 ? Sum((at(to + blur) + at(to - blur) - at(from + blur) - at(from - blur)) / 2)
                     : Sum(at(to) - at(from));
        miss = motion.twist - reckoned.cast<float>();
      }
      cost += motion.has_legs ? miss.squaredNorm() : miss.head<3>().squaredNorm();
    }
    return cost;
  };
  constexpr double kAll = std::numeric_limits<double>::infinity();
  Fit fit = {around_s, cost_at(around_s, kAll), cost_at(0, kAll), kAll};
  const auto consider = [&](double offset_s) {
    // What is far worse than the best need not be added up.
    const double cost = cost_at(offset_s, 3 * fit.cost);
    if (cost < fit.cost) fit = {offset_s, cost, fit.cost_at_zero, kAll};
    return cost;
  };
  // Outwards, so that of equal fits the nearest wins.
  std::vector<std::pair<double, double>> tried = {{around_s, fit.cost}};
  const double lowest_s = -last * slot_s - Seconds(motions.back().to - *end_);
  const double highest_s = -Seconds(motions.front().from - *end_);
  for (int step = 1; step * kCoarseStepS <= reach_s; ++step) {
    for (const double offset_s : {around_s + step * kCoarseStepS, around_s - step * kCoarseStepS}) {
      if (offset_s > lowest_s && offset_s < highest_s)
        tried.emplace_back(offset_s, consider(offset_s));
    }
  }
  const double coarse_s = fit.offset_s;
  const double coarse_cost = fit.cost;
  for (int step = -8; step <= 8; ++step) consider(coarse_s + step * kFineStepS);
  for (const auto& [offset_s, cost] : tried) {
    // The rivals were not refined, so they get the same discount.
    if (std::abs(offset_s - fit.offset_s) > kNearS)
      fit.rival_cost = std::min(fit.rival_cost, cost - (coarse_cost - fit.cost));
  }
  return fit;
}

}  // namespace surefoot
