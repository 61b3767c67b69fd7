#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>

#include <deque>
#include "absl/strings/str_format.h"
#include "core/types.h"

namespace surefoot {

// Finds a sensor's offset in time: the shift of its stamps at which it best agrees with the IMU.
class OffsetVote {
 public:
  // Evidence can be weighed only once the dead reckoning has run this far past it.
  static constexpr Stamp kReach = std::chrono::milliseconds(200);

  // `miss2(shift)` is the squared disagreement of one observation with `shift` added to its stamps.
  template <typename Miss2>
  void Add(Miss2 miss2) {
    for (int i = 0; i < kShifts; ++i) costs_[i] += miss2((i - kShifts / 2) * kStep);
    ++votes_;
  }

  // In seconds. Nothing until some shift has clearly beaten zero, which takes varied motion.
  std::optional<double> Offset() const {
    const auto best = std::ranges::min_element(costs_) - costs_.begin();
    if (votes_ < kFewestVotes || best == 0 || best == kShifts - 1 ||
        !(costs_[best] < kClearShare * costs_[kShifts / 2]))
      return std::nullopt;
    const double bend = costs_[best - 1] - 2 * costs_[best] + costs_[best + 1];
    const double between = bend > 0 ? (costs_[best - 1] - costs_[best + 1]) / (2 * bend) : 0;
    const double offset =
        (static_cast<double>(best) - 0.5 * (kShifts - 1) + between) * Seconds(kStep);
    return std::abs(offset) > kLeastOffsetS ? std::optional(offset) : std::nullopt;
  }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(costs_, votes_);
  }

 private:
  static constexpr int kShifts = 41;
  static constexpr Stamp kStep = kReach / (kShifts / 2);
  static constexpr int kFewestVotes = 50;
  static constexpr double kClearShare = 0.5;
  static constexpr double kLeastOffsetS = 0.015;

  std::array<double, kShifts> costs_{};
  int votes_ = 0;
};

// Calls `weigh` with each pair of neighbours that the track has run well past.
template <typename Weigh>
void ForEachRipePair(std::deque<StampedPose>& poses, Weigh weigh) {
  constexpr Stamp kLongestInterval = std::chrono::milliseconds(1100);
  for (; poses.size() > 1 && poses[1].stamp + OffsetVote::kReach <= poses.back().stamp;
       poses.pop_front()) {
    if (poses[1].stamp - poses[0].stamp < kLongestInterval) weigh(poses[0], poses[1]);
  }
}

}  // namespace surefoot
