#include "core/legs/force_check.h"

#include "absl/strings/str_cat.h"

namespace surefoot::legs {
namespace {

// A sensor is tested once in kSwings swings of its foot. It is dead if the range of its readings is
// under kDeadShare of the usual load. It drifts if its least reading has moved by over kDriftShare
// of that load since its first test.
constexpr int kSwings = 4;
constexpr double kDeadShare = 0.15;
constexpr double kDriftShare = 0.5;
// A sensor passes if its means in stance and in swing differ by this many standard deviations of
// its readings. For a working sensor they differ by about two.
constexpr double kLeastContrast = 0.25;
// It also passes if that standard deviation is this many times the RMS difference between
// successive readings. This test holds even if stance and swing are labelled wrongly.
constexpr double kSignalOverNoise = 3;

}  // namespace

void ForceCheck::Add(const ForceSample& sample, const ForceContact& contact,
                     const std::array<bool, kMaxFeet>& airborne) {
  if (sample.force != last_.force || last_.stamp == Stamp()) changed_at_ = sample.stamp;
  const ForceSample last = std::exchange(last_, sample);
  for (int i = 0; i < std::ssize(robot_.feet); ++i) {
    Foot& foot = feet_[i];
    const double force = sample.force[i];
    if (foot.swings == 0)
      foot = {
          .airborne = foot.airborne, .least = force, .most = force, .first_zero = foot.first_zero};
    foot.least = std::min(foot.least, force);
    foot.most = std::max(foot.most, force);
    foot.count[airborne[i] ? 1 : 0] += 1;
    foot.sum[airborne[i] ? 1 : 0] += force;
    foot.squares += Square(force);
    foot.changes2 += Square(force - last.force[i]);
    if (!std::exchange(foot.airborne, airborne[i]) && airborne[i] && ++foot.swings == kSwings)
      Judge(i, contact);
  }
}

bool ForceCheck::Follows(int i) const {
  const Foot& foot = feet_[i];
  const double count = foot.count[0] + foot.count[1];
  const double variance = foot.squares / count - Square((foot.sum[0] + foot.sum[1]) / count);
  return Square(foot.sum[0] / foot.count[0] - foot.sum[1] / foot.count[1]) >
             Square(kLeastContrast) * variance ||
         variance > Square(kSignalOverNoise) * foot.changes2 / count;
}

void ForceCheck::Judge(int i, const ForceContact& contact) {
  Foot& foot = feet_[i];
  foot.swings = 0;
  const bool flat = !(foot.most - foot.least > std::max(kDeadShare * contact.level(), 0.));
  const bool follows = !flat && Follows(i);
  // With fewer readings in stance or in swing, the swings may be contact chatter. The test can then
  // pass a sensor, but not fail it.
  constexpr double kFewest = 40;
  if (std::min(foot.count[0], foot.count[1]) < kFewest) {
    if (follows) dead_[i] = failed_[i] = false;
    return;
  }
  if (!foot.first_zero) foot.first_zero = foot.least;
  // A few stumbling steps can fail a working sensor. So unless its readings are flat, it is dead
  // only after two failures in a row, or if all the sensors fail.
  const bool again = failed_[i];
  failed_[i] = !follows;
  dead_[i] = flat || (!follows && (again || failed_.count() == robot_.feet.size()));
  if (dead_[i]) return;
  drifting_[i] = std::abs(foot.least - *foot.first_zero) > kDriftShare * contact.level();
  if (drifting_.none()) monitor_.Close(Sensor::kLegs, health::Kind::kForceZero);
  if (!drifting_[i] || monitor_.IsOpen(Sensor::kLegs, health::Kind::kForceZero)) return;
  monitor_.Open(Sensor::kLegs, health::Kind::kForceZero,
                absl::StrCat("the zero of the force sensor of ", robot_.feet[i],
                             " drifts. That is followed unless contact.force_threshold is "
                             "set; contact.source: torques avoids it."));
}

std::string ForceCheck::Culprit() const {
  if (dead_.count() != 1)
    return "the force sensors hardly change while the robot stands on its feet, so they look dead.";
  size_t i = 0;
  while (!dead_[i]) ++i;
  return absl::StrCat("the force sensor of ", robot_.feet[i],
                      " hardly changes while that foot steps, so it looks dead.");
}

}  // namespace surefoot::legs
