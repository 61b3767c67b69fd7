#include "core/integrity/integrity.h"

#include "absl/strings/str_cat.h"
#include "core/base/sections.h"
#include "core/model/estimator.h"
#include "core/model/gate.h"

namespace surefoot::integrity {
namespace {

static_assert(model::Estimator::kRevisable == kWindows.back(), "a long window must be undone");

constexpr Stamp kVoteEvery = std::chrono::milliseconds(99);

// The evidence of who is wrong comes a little after the disagreement. If it has not come by then,
// the priors decide.
constexpr Stamp kLongestDoubt = std::chrono::milliseconds(1500);

constexpr int kFailuresToGiveWay = 3;
// An IMU that gives way is taken to be as poor as any is. These are the densities of its noise, and
// of its bias's random walk.
constexpr double kPoorGyro = 0.01;
constexpr double kPoorAccelerometer = 0.05;

// The densities that are added to the accelerometer's noise and to its bias's walk during a ride.
constexpr double kRideAcceleration = 0.3;
constexpr double kRideBiasWalk = 0.01;

bool Fails(const Gap& gap) { return gap.chi2 > model::ChiSquareLimit(3); }

// The pair of this source that disagrees most. Null if it has none.
const Pair* WorstPair(const Pairs& pairs, Sensor source) {
  const Pair* worst = nullptr;
  for (const Pair& pair : pairs) {
    if (!pair.Has(source)) continue;
    if (worst == nullptr || pair.disagreement.chi2() > worst->disagreement.chi2()) worst = &pair;
  }
  return worst;
}

std::string DisagreementText(const Pairs& pairs, Sensor source, bool about_rotation) {
  const Pair* worst = WorstPair(pairs, source);
  if (worst == nullptr) return "the sensors disagree";
  return absl::StrCat(
      about_rotation && worst->a == Sensor::kImu ? "the gyro" : kSources[worst->a].title, " and ",
      kSources[worst->b].title, " disagree about how the robot ",
      about_rotation ? "turns" : "moves");
}

}  // namespace

Integrity::Gate Integrity::Test(Sensor source, Stamp stamp, double test_ratio) {
  Source& own = sources_[source];
  // After an outage the estimate has drifted, and the source is the likelier to be right.
  const bool follows = stamp <= std::exchange(own.tested_at, stamp) + kWindows.back();
  if (!enabled_) return Gate::kFuse;
  if (follows && own.failures == 0 && test_ratio > kSources[source].jump_ratio) return Gate::kJump;
  own.failures = test_ratio > 1 ? std::min(own.failures + 1, kFailuresToGiveWay) : 0;
  return own.failures == kFailuresToGiveWay ? Gate::kGiveWay : Gate::kFuse;
}

void Integrity::Use(Sensor source, double unseen_speed) {
  sources_[source].used_at = now_;
  sources_[source].unseen_speed = unseen_speed;
}

void Integrity::Pardon(Sensor source) {
  sources_[source] = {};
  cross_check_.Forget(source);
  verdict_.suspects.Set(source, false);
  verdict_.outvoted.Set(source, false);
}

bool Integrity::Holds(Sensor source) const {
  return !Excludes(source) && sources_[source].used_at + kSources[source].holds >= now_;
}

bool Integrity::FusedAgree() const {
  return std::ranges::all_of(kAllSensors, [&](Sensor source) {
    return Excludes(source) || !verdict_.suspects.Has(source);
  });
}

bool Integrity::InTrouble(Stamp stamp, const model::Reckoning& reckoning) const {
  return !AllAgree() || monitor_.worthless() || reckoning.guessed_at > stamp - kWindows.front();
}

bool Integrity::Aided() const {
  return std::ranges::any_of(kAllSensors, [&](Sensor source) { return Holds(source); });
}

// Scans that keep pulling one way, and that nobody contradicts, show an IMU that is worse than it
// claims or whose bias has changed.
bool Integrity::ScansPull() const {
  const auto pulls = [&](Sensor lidar) {
    return sources_[lidar].failures == kFailuresToGiveWay && standing(lidar) == Standing::kFusing;
  };
  return LidarHolds() &&
         std::ranges::all_of(kLidars, [&](Sensor lidar) { return pulls(lidar) || !Holds(lidar); });
}

void Integrity::Weigh(model::Step& step) {
  step.unseen_variance = now_ == voted_at_ ? cover_.Take() : Eigen::Vector4d::Zero();
  // An acceleration that only the IMU feels must not be taken for its bias, and what has been so
  // taken must be forgotten.
  if (ride_.moves()) {
    step.motion.accelerometer_noise2 += Square(kRideAcceleration);
    step.motion.accelerometer_bias_walk2 += Square(kRideBiasWalk);
  }
  // A dispute with the legs that outlasts any start or stop of the ground shows a poor IMU.
  const bool lasts = Holds(Sensor::kLegs) &&
                     std::ranges::any_of(std::array{Sensor::kImu, Sensor::kLegs}, [&](Sensor each) {
                       return standing(each) == Standing::kNeeded && !DisputesRotation(each) &&
                              now_ > sources_[each].since + 2 * kWindows.back();
                     });
  if (!ScansPull() && !lasts && !DisputesRotation(Sensor::kImu)) return;
  step.motion.gyro_noise2 += Square(kPoorGyro);
  step.motion.gyro_bias_walk2 += Square(kPoorGyro);
  step.motion.accelerometer_noise2 += Square(kPoorAccelerometer);
  step.motion.accelerometer_bias_walk2 += Square(kPoorAccelerometer);
}

Sources Integrity::Follow(const model::Motion* measured, const model::Belief& belief) {
  now_ = belief.state.stamp;
  monitor_.SetPosesHold(PosesHold());
  const Matrix3 attitude_covariance = belief.error.Block(model::kRotation, model::kRotation);
  if (attitude_covariance.diagonal().head<2>().maxCoeff() > Square(kMostTiltStd))
    measured = nullptr;
  if (measured == nullptr) {
    interval_.reset();
    cross_check_.Forget(Sensor::kImu);
  } else if (interval_) {
    interval_->Add(*measured, belief.state);
  }
  if (now_ < voted_at_ + kVoteEvery) return {};
  const double seconds = voted_at_ == -kMaxStamp ? 0 : Seconds(now_ - voted_at_);
  voted_at_ = now_;
  cover_.AddDrift(seconds * UnseenSpeed());
  if (!enabled_) return {};

  if (interval_) cross_check_.Add(*interval_);
  const Pairs pairs = ComparePairs();
  const Verdict before = std::exchange(verdict_, Vote(pairs, verdict_));
  // A source that is left out may lose its track, and must not lose its record with it.
  for (const Sensor source : kAllSensors) {
    if (Excludes(source) && before.outvoted.Has(source)) verdict_.outvoted.Set(source);
  }
  Sources excluded;
  for (const Sensor source : kAllSensors) excluded.Set(source, Judge(source));
  Report(pairs);
  CoverDisputes(pairs, before, seconds);
  FollowRide(pairs, seconds);
  if (measured != nullptr)
    interval_ = {now_, now_, InertialSolution::From(belief, measured->gravity)};
  return excluded;
}

Pairs Integrity::ComparePairs() const {
  const auto speaks = [&](Sensor source) {
    return cross_check_.newest(source) >= now_ - kSources[source].holds - kLongestDoubt;
  };
  Pairs pairs;
  for (const Sensor a : kAllSensors) {
    for (const Sensor b : kAllSensors) {
      if (a < b && speaks(a) && speaks(b)) pairs.push_back({a, b, cross_check_.Compare(a, b)});
    }
  }
  return pairs;
}

bool Integrity::CanDoWithout(Sensor source) const {
  return source != Sensor::kImu && std::ranges::any_of(kAllSensors, [&](Sensor other) {
           return other != source && other != Sensor::kImu && Holds(other) &&
                  !verdict_.suspects.Has(other);
         });
}

bool Integrity::Judge(Sensor source) {
  Source& own = sources_[source];
  const bool was_out = own.standing >= Standing::kExcluded;
  // It is harder to come back than to stay: that takes a whole long window from its first doubt,
  // unless the blame has moved to another source.
  const bool suspect = verdict_.suspects.Has(source) ||
                       (Excludes(source) && now_ < own.since + kWindows.back() && AllAgree());
  if (!suspect) {
    own.standing = Standing::kFusing;
    own.about_rotation = false;
    return false;
  }
  if (own.standing == Standing::kFusing) {
    own.standing = Standing::kInDoubt;
    // A fault that comes and goes with the gait is one doubt, and not many brief ones.
    const bool goes_on = now_ < own.suspected_at + kWindows.front();
    own.since = goes_on ? std::max(own.since, now_ - kLongestDoubt) : now_;
  }
  own.suspected_at = now_;
  if (!was_out && !verdict_.outvoted.Has(source) && now_ < own.since + kLongestDoubt) return false;
  if (!CanDoWithout(source)) {
    own.standing = Standing::kNeeded;
    return false;
  }
  // Whatever it is out by when it comes back counts as a jump.
  own.failures = 0;
  own.tested_at = now_;
  return std::exchange(own.standing, Standing::kExcluded) != Standing::kExcluded;
}

void Integrity::Report(const Pairs& pairs) {
  // Of the suspects that are still fused, the one that the estimate's event tells of.
  std::optional<Sensor> fused;
  for (const Sensor source : kAllSensors) {
    if (!Excludes(source)) monitor_.Close(source, health::Kind::kExcluded);
    if (!verdict_.suspects.Has(source)) continue;
    sources_[source].about_rotation |= std::ranges::any_of(pairs, [&](const Pair& pair) {
      return pair.Has(source) && Fails(pair.disagreement.rotation);
    });
    const bool turns = DisputesRotation(source);
    if (!Excludes(source)) {
      if (!fused || turns) fused = source;
    } else if (!monitor_.IsOpen(source, health::Kind::kExcluded)) {
      monitor_.Open(source, health::Kind::kExcluded,
                    absl::StrCat(DisagreementText(pairs, source, turns),
                                 ", and it is left out while they do.", turns ? "" : " ",
                                 turns ? "" : kSources[source].likely_causes));
    }
  }

  const health::Subject whole = health::Subject::Estimate();
  // A doubt that is soon settled is not worth a warning.
  const bool lasts = fused && standing(*fused) == Standing::kNeeded;
  if (!fused || lasts) monitor_.Close(whole, health::Kind::kDoubt);
  if (!lasts) monitor_.Close(whole, health::Kind::kDispute);
  if (!fused) return;
  const bool turns = DisputesRotation(*fused);
  std::string text = DisagreementText(pairs, *fused, turns);
  if (lasts) text += ", and neither can be left out";
  if (lasts && !turns) text += ". If the ground moves, as in a lift, the estimate stays behind";
  monitor_.Open(whole, lasts ? health::Kind::kDispute : health::Kind::kDoubt, text + ".",
                turns ? health::Spoils::kAll : health::Spoils::kAllButTilt, false);
}

// Unless a suspect has been outvoted and is out, the estimate may be following the wrong source.
void Integrity::CoverDisputes(const Pairs& pairs, const Verdict& before, double seconds) {
  disputed_velocity_.setZero();
  for (const Sensor source : kAllSensors) {
    const Pair* worst = WorstPair(pairs, source);
    if (worst == nullptr || !verdict_.suspects.Has(source) ||
        (Excludes(source) && verdict_.outvoted.Has(source)))
      continue;
    // At first the whole window's miss is in dispute, and from then on what each vote adds to it.
    const auto growth = [&](const Gap& gap) -> Vector3 {
      if (!Fails(gap)) return Vector3::Zero();
      return gap.miss * (before.suspects.Has(source) ? seconds / gap.seconds : 1);
    };
    const Gap& translation = worst->disagreement.translation;
    cover_.AddDispute(Vector3::Zero(), growth(worst->disagreement.rotation).z());
    cover_.AddDispute(growth(translation));
    // An IMU knows no velocity.
    if (Fails(translation) && !worst->Has(Sensor::kImu))
      disputed_velocity_ += translation.miss / translation.seconds;
  }
}

void Integrity::FollowRide(const Pairs& pairs, double seconds) {
  // Fixes see through a lift's walls.
  if (FixesHold() || monitor_.worthless()) return void(ride_ = {});
  // In a lift, all but the IMU agree, and nothing turns.
  bool otherwise = false;
  Disagreement clearest;
  for (const auto& [a, b, disagreement] : pairs) {
    otherwise = otherwise || Fails(disagreement.rotation) ||
                (a != Sensor::kImu && Fails(disagreement.translation));
    if (a == Sensor::kImu && Holds(b) && disagreement.translation.chi2 > clearest.translation.chi2)
      clearest = disagreement;
  }
  // No error of the tilt passes for a vertical change, so that need not wait for the vote.
  const Gap& gap = clearest.long_translation;
  const bool felt = Fails(clearest.translation) && (gap.vertical || !AllAgree()) &&
                    gap.seconds > Seconds(kWindows.front());
  ride_.Follow(now_, gap, felt && (!otherwise || ride_.moves()));
  cover_.AddDispute(seconds * ride_.velocity());
}

double Integrity::UnseenSpeed() const {
  std::optional<double> least;
  for (const Sensor source : kAllSensors) {
    const bool relative =
        source == Sensor::kLegs || source == Sensor::kOdometry || base::IsLidar(source);
    if (relative && Holds(source))
      least =
          std::min(least.value_or(sources_[source].unseen_speed), sources_[source].unseen_speed);
  }
  return least.value_or(0);
}

Matrix3 Integrity::UnseenVelocityCovariance() const {
  const Vector3 ground = ride_.velocity();
  return Square(UnseenSpeed()) * Matrix3::Identity() +
         disputed_velocity_ * disputed_velocity_.transpose() + ground * ground.transpose();
}

void Integrity::Restart() {
  for (const Sensor source : kAllSensors) cross_check_.Forget(source);
  interval_.reset();
}

void Integrity::Source::Serialize(base::Archive archive) {
  archive.Lasting("standing", standing);
  archive.Lasting("since", since);
  archive.Lasting("suspected_at", suspected_at);
  archive.Lasting("about_rotation", about_rotation);
  archive.Lasting("used_at", used_at);
  archive.Lasting("unseen_speed", unseen_speed);
  archive.Lasting("tested_at", tested_at);
  archive.Lasting("failures", failures);
}

void Integrity::Serialize(base::Archive archive) {
  archive.Lasting("now", now_);
  archive.Lasting("voted_at", voted_at_);
  archive.Lasting("sources", sources_);
  archive.Lasting("verdict", verdict_);
  archive.Lasting("cover", cover_);
  archive.Lasting("disputed_velocity", disputed_velocity_);
  archive.Lasting("ride", ride_);
  archive.Transient(interval_, cross_check_);
}

}  // namespace surefoot::integrity
