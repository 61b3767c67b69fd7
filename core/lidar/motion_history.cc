#include "core/lidar/motion_history.h"

#include <vector>

#include "core/lie/so3.h"

namespace surefoot::lidar {
namespace {

constexpr Stamp kSlot = std::chrono::milliseconds(25);
constexpr size_t kSlots = 4096;
constexpr double kCoarseStepS = 0.02;
constexpr double kFineStepS = 0.002;
// Less than half of any stride, at which the motion repeats.
constexpr double kNearS = 0.15;
constexpr double kRivalApartS = 1.5;
// Where the history does not reach, a motion is taken to fit half way.
constexpr float kUnknownShare = 0.25F;

constexpr float kLasting = 0.85F;
// The standard deviation of a moment within it.
constexpr double kSpreadOfASweep = 0.29;

}  // namespace

Twist ToTwist(const Pose& motion) {
  return (Vector6() << kArmM * lie::LogSo3(motion.rotation), motion.position)
      .finished()
      .cast<float>();
}

MotionHistory::MotionHistory() {
  // So that a step never allocates.
  slots_.resize(kSlots);
  slots_.Clear();
}

void MotionHistory::Follow(const model::DeadReckoning& track, Stamp now) {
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
  std::vector<Vector6> sums(count + 1, Vector6::Zero());
  for (size_t i = 0; i < count; ++i)
    sums[i + 1] = sums[i] + slots_[slots_.size() - count + i].cast<double>();
  const auto last = static_cast<double>(count);
  const auto at = [&](double place) -> Vector6 {
    const auto i = static_cast<size_t>(std::clamp(place, 0., last - 1));
    return sums[i] + (place - static_cast<double>(i)) * (sums[i + 1] - sums[i]);
  };
  // A scan shows about the mean pose of its sweep. Nothing where the history does not reach.
  const auto blurred = [&](const SeenMotion& motion, double offset_s) -> std::optional<Twist> {
    const double from = last + (Seconds(motion.from - *end_) + offset_s) / slot_s;
    const double to = last + (Seconds(motion.to - *end_) + offset_s) / slot_s;
    if (from < 0 || to > last + 1) return std::nullopt;
    const double blur = kSpreadOfASweep * motion.sweep_s / slot_s;
    return ((at(to + blur) + at(to - blur) - at(from + blur) - at(from - blur)) / 2).cast<float>();
  };
  // Deskewing has put the reckoning's sharp motion in place of its blurred one, so that is undone.
  std::vector<Twist> raw;
  for (const SeenMotion& motion : motions) {
    const std::optional<Twist> taken_out =
        motion.deskewed ? blurred(motion, motion.offset_s) : std::nullopt;
    raw.push_back(taken_out ? Twist(motion.twist - motion.reckoned + *taken_out) : motion.twist);
  }
  const auto cost_at = [&](double offset_s, double enough) {
    double cost = 0;
    Twist lasting = Twist::Zero();
    for (size_t i = 0; i < motions.size() && cost < enough; ++i) {
      const SeenMotion& motion = motions[i];
      const std::optional<Twist> reckoned = blurred(motion, offset_s);
      Twist miss = reckoned ? Twist(raw[i] - *reckoned) : std::sqrt(kUnknownShare) * raw[i];
      if (!motion.has_legs) miss.tail<3>().setZero();
      // From stride to stride the rocking repeats, and only the shape of the path tells them apart.
      if (reach_s > kNearS) lasting = kLasting * lasting + miss;
      cost += miss.squaredNorm() + lasting.squaredNorm();
    }
    return cost;
  };
  constexpr double kAll = std::numeric_limits<double>::infinity();
  const double cost_around = cost_at(around_s, kAll);
  Fit fit = {around_s, cost_around, cost_around, kAll};
  const auto consider = [&](double offset_s) {
    // What is far worse than the best need not be added up.
    const double cost = cost_at(offset_s, 3 * fit.cost);
    if (cost < fit.cost) fit = {offset_s, cost, cost_around, kAll};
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
  fit.far_rival_cost = kAll;
  for (const auto& [offset_s, cost] : tried) {
    if (std::abs(offset_s - fit.offset_s) > kRivalApartS)
      fit.far_rival_cost = std::min(fit.far_rival_cost, cost);
    // The rivals were not refined, so they get the same discount.
    if (std::abs(offset_s - fit.offset_s) > kNearS)
      fit.rival_cost = std::min(fit.rival_cost, cost - (coarse_cost - fit.cost));
  }
  return fit;
}

}  // namespace surefoot::lidar
