#include "core/pose/pose_input.h"

#include "core/lie/so3.h"
#include "core/model/gate.h"

namespace surefoot::pose {
namespace {

constexpr size_t kWaitingPoses = 4096;

// A wrong marker is out by more than this, and a foot that slips moves the estimate by less.
constexpr double kLeastWrongM = 0.1;
// The test ratio above which a lone pose dissents. In a stream the limit is higher, since the
// stream's own innovations have shown that its poses are sound.
constexpr double kWrongAfterAGap = 2;

// Multipath does not put a fix out by more. Poses that are further off are in another frame.
constexpr double kMostFixErrorM = 20;

// Positions may be minutes apart. The heading that they give is then only as good as odometry's.
constexpr Stamp kTrackMemory = std::chrono::minutes(10);
constexpr double kTrackYawStd = 0.05;

// The estimator has no belief from before its start. A pose that is this near counts as of now.
constexpr Stamp kJustMissed = std::chrono::milliseconds(20);
// The cross-check is made ten times a second, and gains nothing from more evidence.
constexpr Stamp kShortestEvidence = std::chrono::milliseconds(80);

// The vote seeks faults of centimetres. Finer evidence would blame the IMU for its model's errors.
constexpr double kLeastEvidenceM = 0.01;

// A rotation counts by how far it moves a point at a metre.
double MissOf(const model::WorldPose& seen, const model::Belief& belief) {
  const Pose body = belief.state.LocalPoseAt(seen.stamp);
  const Vector3 miss = seen.position - belief.state.origin - body * seen.lever_arm;
  return miss.norm() +
         (seen.attitude ? lie::LogSo3(*seen.attitude * body.rotation.transpose()).norm() : 0);
}

bool IsTiltKnown(const model::Belief& belief) {
  return belief.PoseCovariance().diagonal().segment<2>(3).maxCoeff() <
         Square(integrity::kMostTiltStd);
}

size_t DegreesOf(const model::WorldPose& seen) { return seen.attitude ? 6 : 3; }

double TestRatioOf(const model::WorldPose& seen, const model::Belief& belief) {
  return belief.Test({seen}).chi2 / model::ChiSquareLimit(DegreesOf(seen));
}

}  // namespace

PoseInput::PoseInput(const Config& config, const robot::ArticulatedExtrinsics& mounts,
                     world::Anchor& anchor, integrity::Integrity& integrity,
                     health::Monitor& monitor, Output& output)
    : config_(config.pose),
      articulation_(mounts),
      anchor_(anchor),
      integrity_(integrity),
      monitor_(monitor),
      output_(output),
      poses_(Sensor::kPose, kWaitingPoses, monitor),
      track_fit_(kTrackMemory) {}

bool PoseInput::Screen(const AbsolutePose& pose) {
  constexpr double kMostStd = 1e4;
  // Written so that a NaN fails.
  if (lie::IsSound({pose.rotation.value_or(Matrix3::Identity()), pose.position}) &&
      pose.position_std >= 0 && pose.position_std < kMostStd && pose.rotation_std >= 0 &&
      pose.rotation_std < kMostStd)
    return true;
  monitor_.Reject(Sensor::kPose, health::Kind::kBadSample, timing::kNotFinite);
  return false;
}

void PoseInput::Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) {
  while (poses_.Due(estimator.Newest().state.stamp) && estimator.steps() > 0) {
    AbsolutePose sent = poses_.Pop();
    const Stamp now = estimator.Newest().state.stamp;
    std::optional<model::Belief> belief = estimator.At(sent.stamp);
    if (!belief && now - sent.stamp < kJustMissed) belief = estimator.At(sent.stamp = now);
    if (belief) {
      Take(ToMeasurement(sent), *belief, estimator, reckoning);
    } else {
      // Poses from before the first step are no fault.
      monitor_.Drop(Sensor::kPose, health::Kind::kLate,
                    estimator.steps() > 100 ? "a pose came later than estimator.history allows. "
                                              "Check its clock, or raise that."
                                            : "");
    }
  }
}

model::WorldPose PoseInput::ToMeasurement(const AbsolutePose& sent) const {
  const Pose body_from_marker =
      articulation_.Swing(Sensor::kPose, sent.stamp) * config_.body_from_marker;
  model::WorldPose seen = {.stamp = sent.stamp,
                           .lever_arm = body_from_marker.position,
                           .position = sent.position,
                           .position_std = noise_.PositionStd(sent.position_std),
                           .attitude_std = noise_.RotationStd(sent.rotation_std)};
  if (sent.rotation) seen.attitude = *sent.rotation * body_from_marker.rotation.transpose();
  return seen;
}

void PoseInput::Take(const model::WorldPose& seen, const model::Belief& belief,
                     model::Estimator& estimator, const model::Reckoning& reckoning) {
  const double miss_m = MissOf(seen, belief);
  if (!anchor_.tied()) return void(TryToAlign(seen, belief, miss_m, estimator));

  const Pose reckoned = reckoning.predicted.At(seen.stamp);
  noise_.Add(seen, reckoned,
             belief.state.LocalPoseAt(seen.stamp).rotation * reckoned.rotation.transpose());

  const double test_ratio = TestRatioOf(seen, belief);
  const double wrong_ratio = integrity_.Holds(Sensor::kPose)
                                 ? integrity::kSources[Sensor::kPose].jump_ratio
                                 : kWrongAfterAGap;
  const bool dissents = miss_m > kLeastWrongM &&
                        (test_ratio > wrong_ratio || ballot_.ContinuesDissent(seen.stamp, miss_m));
  const bool excluded = integrity_.Excludes(Sensor::kPose);
  if (dissents && !excluded) {
    last_.reset();
  } else {
    Witness(seen, belief, reckoning);
  }

  bool used = false;
  if (excluded) {
    monitor_.Reject(Sensor::kPose);
  } else if (dissents) {
    used = TryToAlign(seen, belief, miss_m, estimator);
  } else {
    FuseInPlace(seen, test_ratio, estimator);
    used = true;
  }
  output_.innovations.push_back(
      {seen.stamp + belief.state.stamping.shift, Sensor::kPose, miss_m, test_ratio, used});
  monitor_.OpenWhile(ballot_.in_dispute() && !GpsContradicts(miss_m), Sensor::kPose,
                     health::Kind::kDispute,
                     "as many poses speak against the estimate as for it, so the next will decide.",
                     health::Spoils::kWorld);
}

void PoseInput::FuseInPlace(const model::WorldPose& seen, double test_ratio,
                            model::Estimator& estimator) {
  estimator.Insert({seen, model::RobustWeight(test_ratio)});
  ballot_.Support();
  CountAsUsed();
}

std::optional<world::Alignment> PoseInput::AlignmentOf(const model::WorldPose& seen,
                                                       const model::Belief& belief) {
  Pose body = belief.state.LocalPoseAt(seen.stamp);
  body.position += belief.state.origin;
  const Vector3 marker = body * seen.lever_arm;
  const Vector3 position_std = Vector3::Constant(seen.position_std);
  if (seen.attitude) {
    return world::Alignment{lie::Onto({*seen.attitude, seen.position}, {body.rotation, marker}),
                            seen.attitude_std, position_std, seen.position};
  }
  const std::optional<world::TrackFit::Heading> heading = track_fit_.Add(
      marker, {.stamp = seen.stamp, .position = seen.position, .std = position_std}, 1);
  if (!heading) return std::nullopt;
  const Matrix3& turn = heading->new_from_own.rotation;
  return world::Alignment{{turn, seen.position - turn * marker},
                          std::hypot(heading->yaw_std, kTrackYawStd),
                          position_std,
                          seen.position};
}

bool PoseInput::GpsContradicts(double miss_m) const {
  return anchor_.TiedByAnother(Sensor::kPose) &&
         (integrity_.Holds(Sensor::kGps) || miss_m > kMostFixErrorM);
}

// A pose that the saved map agrees with has two sources behind it, and needs no ballot.
bool PoseInput::WinsVote(const model::WorldPose& seen, const model::Belief& belief, double miss_m,
                         const std::optional<world::Alignment>& alignment) {
  const bool has_map = alignment && anchor_.map_from_own();
  if (GpsContradicts(miss_m) ||
      (has_map && !world::Agrees(*alignment, *anchor_.map_from_own(), belief))) {
    monitor_.Reject(Sensor::kPose, health::Kind::kFrame,
                    "poses are far from where the GPS or the map has the robot, and were rejected. "
                    "Give them in that frame, and set gps.origin.");
    return false;
  }
  ballot_.Dissent(seen.stamp, miss_m, alignment, belief);
  if (has_map || (alignment && ballot_.RivalWins())) return true;
  monitor_.Reject(Sensor::kPose, health::Kind::kJump,
                  "poses jumped much further than the accuracy that they claim, and were rejected. "
                  "A flipped marker or a wrong id does this.");
  return false;
}

// An alignment takes out position and heading, so what is left of the miss is tilt.
bool PoseInput::IsLevel(const model::WorldPose& seen, const model::Belief& before,
                        const model::Belief& aligned) {
  if (MissOf(seen, aligned) <= kLeastWrongM) return true;
  // The tilt's first covariance would let any pose in, and the legs are about to show it.
  if (monitor_.IsHeard(Sensor::kLegs) && monitor_.IsHeard(Sensor::kImu) && !IsTiltKnown(before)) {
    monitor_.Reject(Sensor::kPose, health::Kind::kMounting, "");
    return false;
  }
  if (TestRatioOf(seen, aligned) <= kWrongAfterAGap) return true;
  monitor_.Reject(Sensor::kPose, health::Kind::kMounting,
                  "a pose is tilted against gravity, and was rejected. Check that z is up in its "
                  "frame, and pose.rotation.");
  return false;
}

bool PoseInput::TryToAlign(const model::WorldPose& seen, const model::Belief& belief, double miss_m,
                           model::Estimator& estimator) {
  std::optional<world::Alignment> alignment = AlignmentOf(seen, belief);
  if (!alignment && !anchor_.tied()) {
    monitor_.Use(Sensor::kPose);
    monitor_.Note(Sensor::kPose, "the heading is not known yet; it takes some motion.");
    return false;
  }
  if (!WinsVote(seen, belief, miss_m, alignment)) return false;
  // The pose itself is fused next, so the alignment must add no knowledge of its own.
  constexpr double kAsGoodAsUnknown = 30;
  alignment->position_std *= kAsGoodAsUnknown;
  if (seen.attitude) alignment->yaw_std = std::min(1., kAsGoodAsUnknown * alignment->yaw_std);
  const model::Belief aligned = world::Aligned(belief, *alignment);
  if (!IsLevel(seen, belief, aligned)) return false;

  if (placed() && !anchor_.map_from_own()) {
    monitor_.Report(Sensor::kPose, health::Kind::kJump,
                    "the poses kept disagreeing with the estimate, so `world` was moved to them.",
                    health::Spoils::kWorld);
  }
  ballot_.Concede();
  anchor_.ChangeFrame({alignment->new_from_own}, model::Link::kInflated, aligned, estimator);
  estimator.Insert({seen});
  CountAsUsed();
  return true;
}

void PoseInput::CountAsUsed() {
  track_fit_.Clear();
  anchor_.Tie(Sensor::kPose, true);
  monitor_.Use(Sensor::kPose);
  integrity_.Use(Sensor::kPose);
  integrity_.Settle();
}

void PoseInput::Witness(const model::WorldPose& seen, const model::Belief& belief,
                        const model::Reckoning& reckoning) {
  if (last_ && seen.stamp - last_->seen.stamp < kShortestEvidence) return;
  const Pose reckoned = reckoning.predicted.At(seen.stamp);
  const std::optional<Witnessed> last = std::exchange(last_, Witnessed{seen, reckoned});
  if (!last || seen.stamp - last->seen.stamp > integrity::kSources[Sensor::kPose].holds) return;
  const Matrix3 world_from_track =
      belief.state.LocalPoseAt(seen.stamp).rotation * reckoned.rotation.transpose();
  const Vector3 predicted =
      world_from_track * (reckoned * seen.lever_arm - last->reckoned * last->seen.lever_arm);
  const double heading_std =
      std::sqrt(std::abs(belief.error.Block(model::kRotation, model::kRotation)(2, 2)));
  integrity::Evidence evidence = {last->seen.stamp,
                                  seen.stamp,
                                  integrity::Miss::Unseen(),
                                  {.value = seen.position - last->seen.position - predicted,
                                   .drift = heading_std * predicted.norm(),
                                   .jitter = std::max(seen.position_std, kLeastEvidenceM)}};
  if (seen.attitude && last->seen.attitude) {
    const Vector3 turn = lie::LogSo3(*seen.attitude * last->seen.attitude->transpose());
    const Vector3 predicted_turn =
        world_from_track * lie::LogSo3(reckoned.rotation * last->reckoned.rotation.transpose());
    evidence.rotation = {.value = turn - predicted_turn, .jitter = seen.attitude_std};
  }
  integrity_.Add(Sensor::kPose, evidence);
}

void PoseInput::Retract(model::Step& step) const {
  for (model::AidingMeasurement& aid : step.aids) {
    if (std::holds_alternative<model::WorldPose>(aid.model)) aid.Retract();
  }
}

void PoseInput::Reset(bool clock) {
  ballot_ = {};
  track_fit_.Clear();
  last_.reset();
  noise_.Break();
  anchor_.Tie(Sensor::kPose, false);
  monitor_.Close(Sensor::kPose, health::Kind::kDispute);
  if (clock) poses_.Clear();
}

void PoseInput::Serialize(base::Archive archive) {
  archive.Lasting("poses", poses_);
  archive.Lasting("track", track_fit_);
  archive.Lasting("ballot", ballot_);
  archive.Lasting("noise", noise_);
  archive.Transient(last_);
  if (archive.reading()) anchor_.Tie(Sensor::kPose, placed());
}

}  // namespace surefoot::pose
