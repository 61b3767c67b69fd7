#include "core/legs/force_check.h"

#include "absl/strings/str_cat.h"

namespace surefoot {
namespace {

// A sensor is judged over this many of its foot's swings, by shares of the usual load.
constexpr int kSwings = 8;
constexpr double kDeadShare = 0.15;
constexpr double kDriftShare = 0.5;

}  // namespace

void ForceCheck::Add(const ForceSample& sample, const ForceContact& contact,
                     const std::array<bool, kMaxFeet>& airborne) {
  for (int i = 0; i < std::ssize(robot_.feet); ++i) {
    Foot& foot = feet_[i];
    foot.least = foot.swings == 0 ? sample.force[i] : std::min(foot.least, sample.force[i]);
    foot.most = foot.swings == 0 ? sample.force[i] : std::max(foot.most, sample.force[i]);
    if (!std::exchange(foot.airborne, airborne[i]) && airborne[i] && ++foot.swings == kSwings)
      Judge(i, contact);
  }
}

void ForceCheck::Judge(int i, const ForceContact& contact) {
  Foot& foot = feet_[i];
  foot.swings = 0;
  if (!foot.first_zero) foot.first_zero = foot.least;
  if (foot.most - foot.least < kDeadShare * contact.level()) {
    // With every sensor quiet the robot is treading air.
    for (int other = 0; other < std::ssize(robot_.feet); ++other) {
      if (feet_[other].most - feet_[other].least < 0.5 * contact.level()) continue;
      return monitor_.Diagnose(Finding::kForceSensor,
                               absl::StrCat("the force sensor of ", robot_.feet[i],
                                            " hardly changes while that foot steps, so it looks "
                                            "dead. Repair it, or set contact.source: torques."));
    }
  } else if (std::abs(foot.least - *foot.first_zero) > kDriftShare * contact.level()) {
    monitor_.Diagnose(Finding::kForceSensor,
                      absl::StrCat("the zero of the force sensor of ", robot_.feet[i],
                                   " drifts. That is followed unless contact.force_threshold is "
                                   "set; contact.source: torques avoids it."));
  }
}

}  // namespace surefoot
