#include "core/pipeline/navigator.h"

#include "absl/strings/str_format.h"
#include "core/filter/filter.h"
#include "core/model/start_up.h"
#include "core/smoother/smoother.h"
#include "core/timing/clock_watch.h"

namespace surefoot::pipeline {
namespace {

// Nothing that carries these sensors on the ground is faster, or has biases so large.
constexpr double kMaxSpeed = 150;
constexpr double kMaxGyroBias = 1;
constexpr double kMaxAccelerometerBias = 5;

// A gap of fewer periods, or a shorter one, is bridged well enough by the sample after it.
constexpr int kPeriodsInAGap = 4;
constexpr Stamp kShortestGap = std::chrono::milliseconds(12);
constexpr Stamp kHarmfulGap = std::chrono::milliseconds(50);
constexpr Stamp kLongestBridgeStep = std::chrono::milliseconds(20);
constexpr int kMostBridgeSteps = 500;

constexpr double kLongestUnseenS = 600;

constexpr double kGuessedWalkingSpeed = 2.5;

// Reading a thread's CPU time costs a good part of a step. This is prime, so that it is not in time
// with the filter's own work.
constexpr int kStepsPerTiming = 13;

bool Diverged(const model::Belief& belief) {
  const model::State& state = belief.state;
  double variance = 0;
  for (const int index : {model::kRotation, model::kVelocity, model::kPosition})
    variance += belief.error.Block(index, index).trace();
  // Written so that a NaN fails.
  return !(state.velocity().norm() < kMaxSpeed && state.gyro_bias.norm() < kMaxGyroBias &&
           state.accelerometer_bias.norm() < kMaxAccelerometerBias && variance >= 0 &&
           std::isfinite(variance + state.position().sum() + state.rotation().sum()));
}

// Far enough back to deskew the oldest scan that can still be fused.
model::DeadReckoning TrackFor(const Config& config) {
  return model::DeadReckoning(FromSeconds(config.estimator.history) +
                              FromSeconds(2 * lidar::kMaxSweepSeconds));
}

std::shared_ptr<model::Estimator> MakeEstimator(const model::Belief& belief,
                                                const EstimatorConfig& config,
                                                const LegConfig& legs) {
  if (config.type == EstimatorType::kSmoother)
    return std::make_shared<smoother::Smoother>(belief, config, legs);
  return std::make_shared<filter::Filter>(belief, FromSeconds(config.history),
                                          config.smoothed == Smoothing::kWholeLog);
}

}  // namespace

Navigator::Navigator(const Config& config, const Stopwatch& stopwatch, Sensors& sensors,
                     map::MapFrame& map, integrity::Integrity& integrity, health::Monitor& monitor,
                     Output& output)
    : config_(config),
      stopwatch_(stopwatch),
      sensors_(sensors),
      map_(map),
      integrity_(integrity),
      monitor_(monitor),
      output_(output),
      reckoning_{TrackFor(config), TrackFor(config)} {}

void Navigator::Start(Stamp stamp, const std::optional<Vector3>& specific_force) {
  model::Belief belief = model::FirstBelief(config_, stamp, specific_force);
  if (estimator_ != nullptr) {
    // Carry on from the last estimate, but claim little about where that was.
    belief.ChangeFrame(
        {lie::YawRotation(lie::YawOf(published_.rotation * belief.state.rotation().transpose())),
         published_.position});
    const Vector6 variance = published_covariance_.diagonal().cwiseAbs().array() + 1;
    belief.InflatePoseCovariance(1, variance.head<3>().cwiseSqrt());
    belief.state.frame = estimator_->Newest().state.frame;
    if (Diverged(estimator_->Newest())) estimator_->Abandon();
    PublishSmoothed(true);
    sensors_.Reset(false);
    map_.Break();
    belief.state.stamping = estimator_->Newest().state.stamping;
  } else {
    world_from_body_ = belief.state.WorldFromBody();
    odom_.Start(world_from_body_);
  }
  estimator_ = MakeEstimator(belief, config_.estimator, config_.legs);
  if (specific_force) specific_force_ = specific_force;
  reckoning_.predicted.Restart(stamp);
  reckoning_.on_feet.Restart(stamp);
  integrity_.Restart();
  AbsorbJump();
  monitor_.SetTime(stamp, belief.state.stamping.shift);
  sensors_.gps.Expect(sensors_.legs.Next() || sensors_.lidar.Next() || sensors_.odometry.Next());
  if (const std::optional<PoseSetting> setting = std::exchange(first_pose_, std::nullopt)) {
    ApplyPose(*setting);
  }
}

void Navigator::SetPose(const PoseSetting& setting) {
  if (estimator_ == nullptr) return void(first_pose_ = setting);
  PoseSetting later = setting;
  later.odom.reset();
  ApplyPose(later);
}

void Navigator::Reset() {
  if (estimator_ == nullptr) return first_pose_.reset();
  monitor_.ReportReset("the estimate was reset, as was asked.");
  // A robot that stands cannot show that its wiring has been mended.
  sensors_.legs.WithdrawAdvice();
  worthless_since_.reset();
  Start(*now(), specific_force_);
  ApplyPose({.of_imu = true}, false);
}

void Navigator::ApplyPose(const PoseSetting& setting, bool known) {
  // A trace of variance keeps the covariance invertible.
  constexpr double kLeastStd = 1e-4;
  const Pose before = ModelAveraged().state.WorldFromBody();
  const Pose seen = setting.of_imu ? before : before * sensors_.mounts.BodyFromBase(*now());
  Pose change = lie::Onto(setting.pose, seen);
  if (setting.keep_height) change.position.z() = map_.world_from_own().position.z();

  model::Belief belief = estimator_->Newest();
  belief.ChangeFrame(change);
  belief.Redefine(setting.keep_height);
  belief.InflatePoseCovariance(
      std::max(setting.heading_std, kLeastStd),
      std::max(setting.position_std, kLeastStd) * Vector3(1, 1, setting.keep_height ? 0 : 1),
      model::Belief::Inflated::kEverything, change * seen.position);
  // Redefine has moved the published pose, by what the settings that are being learnt added to it.
  belief.ChangeFrame(lie::Onto(change * before, model::ModelAverage(belief).state.WorldFromBody()));

  ++belief.state.frame;
  output_.frame_changes.push_back({change});
  estimator_->Restart(belief, model::Link::kBroken);
  if (monitor_.Used(Sensor::kGps) && !map_.has_given())
    monitor_.Report(
        Sensor::kGps, health::Kind::kPoseSet,
        "the pose was set, and fixes will move the world back to east-north-up. Leave them "
        "out to keep it.");
  sensors_.LoosenWorld();
  integrity_.Settle();
  world_from_body_ = before;
  map_.Forget();
  AbsorbJump();
  if (setting.odom) odom_.TakeOver(setting, world_from_body_);
  if (setting.odom && setting.floor) floor_.TakeOver(*setting.floor);
  TellMap();
  if (known) map_.Hint(setting);
  published_ = world_from_body_;
}

void Navigator::Advance(const ImuSample& sample, const base::Stamping& stamping, Stamp period) {
  const Stamp gap = sample.stamp - *now();
  if (gap > timing::kImuSilence ||
      (period > Stamp() && gap >= std::max(kShortestGap, kPeriodsInAGap * period)))
    Bridge(sample, stamping, period);
  const bool was_faulty = sensors_.imu.faulty();
  const model::Motion motion = sensors_.imu.MotionTo(sample, *now());
  if (sensors_.imu.gyro_clips()) reckoning_.guessed_at = sample.stamp;
  if (sensors_.imu.faulty() && !was_faulty) {
    estimator_->Revise([&](model::Step& step) {
      const base::Stamping kept = step.motion.stamping;
      step.motion = sensors_.imu.Coast(step.stamp());
      step.motion.stamping = kept;
    });
  }
  Advance(sensors_.imu.faulty() ? sensors_.imu.Coast(sample.stamp) : motion, stamping);
  RestartIfMended();
  if (const std::optional<Vector3> force = sensors_.imu.TakeNewVertical()) {
    monitor_.ReportReset(
        "the gyro clipped for so long that the vertical was lost, so it was found anew. Raise its "
        "range.");
    Start(sample.stamp, force);
  }
}

void Navigator::Bridge(const ImuSample& sample, const base::Stamping& stamping, Stamp period) {
  const Stamp begin = *now();
  const Stamp end = sample.stamp - std::clamp(period, Stamp(1), (sample.stamp - begin) / 2);
  const Pose odom = odom_.pose();
  // The legs may have gone on, and each of their samples gets its step.
  const Stamp least = std::max(period, (end - begin) / kMostBridgeSteps);
  while (*now() < end) {
    const Stamp next = std::min(sensors_.legs.Next().value_or(end), *now() + kLongestBridgeStep);
    Advance(sensors_.imu.Bridge(begin, std::min(std::max(next, *now() + least), end), sample),
            {stamping.shift});
  }
  // So long a guess is not worth a leap.
  if (end - begin > timing::kImuSilence) odom_.Hold(odom, world_from_body_);
  if (end - begin < kHarmfulGap) return;
  monitor_.Report(Sensor::kImu, health::Kind::kGap,
                  "its samples have a hole, across which the motion was guessed. Check its driver "
                  "and the link.",
                  health::Spoils::kAll,
                  absl::StrFormat(" The first lasted %.2f s, from the stamp %.3f.",
                                  Seconds(end - begin), Seconds(begin + stamping.shift)));
}

void Navigator::Coast(Stamp to, const base::Stamping& stamping) {
  const bool leaps = to - *now() > 3 * timing::kImuSilence;
  const Pose odom = odom_.pose();
  Advance(sensors_.imu.Coast(to), stamping);
  if (leaps) odom_.Hold(odom, world_from_body_);
}

void Navigator::Skip(double seconds) {
  seconds = std::min(seconds, kLongestUnseenS);
  model::Belief belief = estimator_->Newest();
  const double speed = belief.state.velocity().norm() + kUnseenSpeed;
  belief.InflatePoseCovariance(std::min(1., kUnseenTurnRate * seconds),
                               speed * seconds * Vector3(1, 1, 0.2),
                               model::Belief::Inflated::kRobot);
  // Scans may match the map in the wrong place after so long, so they must not take this back.
  integrity_.cover().AddNoise(speed * seconds * Vector3(1, 1, 0.2) / 2);
  integrity_.cover().AddDispute(Vector3::Zero(), std::min(1., kUnseenTurnRate * seconds) / 2);
  belief.InflateMotionCovariance(kUnseenTilt, speed);
  estimator_->Restart(belief, model::Link::kInflated);
  sensors_.legs.Reset(false);
  sensors_.LoosenWorld();
  map_.Break();
  reckoning_.guessed_at = belief.state.stamp;
  monitor_.Report(Sensor::kImu, health::Kind::kGap,
                  "every clock jumped, so the robot may have moved unseen.", health::Spoils::kAll);
}

void Navigator::AbsorbJump() {
  const model::State& state = ModelAveraged().state;
  if (state.WorldFromBody() != world_from_body_)
    odom_.Absorb(world_from_body_, state.WorldFromBody());
  world_from_body_ = state.WorldFromBody();
  sensors_.legs.Jump();
  if (std::exchange(frame_, state.frame) != state.frame) integrity_.Restart();
  TellMap();
}

void Navigator::Advance(model::Motion motion, const base::Stamping& stamping) {
  motion.stamping = stamping;
  monitor_.SetTime(motion.stamp, stamping.shift);
  if (!motion.inertial) reckoning_.guessed_at = motion.stamp;
  const model::Belief& newest = estimator_->Newest();
  const Pose before = newest.state.WorldFromBody();

  model::State predicted = newest.state;
  const double dt = model::Predict(motion, predicted).dt;
  const Pose moved = before.Inverse() * predicted.WorldFromBody();
  reckoning_.predicted.Advance(motion.stamp, moved);
  step_.motion = motion;
  step_.aids.clear();
  step_.assumed_velocity = predicted.velocity();
  // In the body's own frame: a uncertainty of the heading hides no slip.
  step_.assumed_velocity_variance = newest.error.Block(model::kVelocity, model::kVelocity).trace();
  integrity_.Weigh(step_);
  sensors_.legs.Measure(newest, predicted, reckoning_, step_);
  reckoning_.on_feet.Advance(motion.stamp,
                             legs::LegInput::OnFeet(step_, moved, predicted.rotation()));
  reckoning_.leg_speed = sensors_.legs.leg_speed();
  for (model::SensorInput* input : sensors_.aids()) {
    if (input != &sensors_.legs) input->Measure(newest, predicted, reckoning_, step_);
  }

  const bool timed = meter_.count++ % kStepsPerTiming == 0;
  const Stamp start = timed ? stopwatch_() : Stamp();
  estimator_->Advance(step_);
  if (timed) meter_.total += kStepsPerTiming * (stopwatch_() - start);
  gyro_variance_ = step_.motion.gyro_noise2 / std::max(dt, 1e-5);

  if (!ResetIfDiverged()) {
    world_from_body_ = ModelAveraged().state.WorldFromBody();
    const bool guessed = !(motion.inertial && integrity_.Aided()) && !config_.robot.feet.empty();
    odom_.Follow(moved, dt, world_from_body_, guessed ? kGuessedWalkingSpeed : kMaxSpeed);
    const bool measured = reckoning_.guessed_at < motion.stamp;
    Retract(integrity_.Follow(measured ? &motion : nullptr, estimator_->Newest()));
  }
  if (motion.inertial) specific_force_ = motion.specific_force;
}

void Navigator::Retract(integrity::Sources excluded) {
  if (excluded.empty()) return;
  estimator_->Revise([&](model::Step& step) {
    // The footfalls were placed along the path that is now undone.
    step.drift.seen_up_std = 0;
    for (const Sensor source : kAllSensors) {
      if (excluded.Has(source)) sensors_[source].Retract(step);
    }
  });
  sensors_.legs.ForgetPath();
  // `odom` never followed the fixes, so it has nothing of theirs to take back.
  if (excluded.Has(Sensor::kGps) || excluded.Has(Sensor::kPose)) AbsorbJump();
}

void Navigator::RestartIfMended() {
  if (monitor_.worthless()) {
    if (!worthless_since_) worthless_since_ = now();
    return;
  }
  if (!worthless_since_) return;
  const Stamp lost =
      *now() - *std::exchange(worthless_since_, std::nullopt) + integrity::kWindows.back();
  monitor_.ReportReset(
      "a fault has ended that had made the estimate worthless, so it starts again.",
      health::Spoils::kNothing);
  Start(*now(), specific_force_);
  integrity_.cover().AddNoise(Vector3::Constant(kUnseenSpeed * Seconds(lost)));
}

void Navigator::Fuse(bool inertial, bool scans) {
  if (estimator_ == nullptr) return;
  reckoning_.inertial = inertial && !sensors_.imu.faulty();
  const uint64_t fixes = monitor_.counts(Sensor::kGps).used;
  const uint64_t poses = monitor_.counts(Sensor::kPose).used;
  world_from_body_ = ModelAveraged().state.WorldFromBody();
  if (sensors_.pose.Next()) sensors_.anchor.SetMap(map_.map_from_own());
  for (model::SensorInput* input : sensors_.aids()) {
    if (scans || input != &sensors_.lidar) input->Fuse(*estimator_, reckoning_);
  }
  const bool posed = monitor_.counts(Sensor::kPose).used != poses;
  const bool reframed = estimator_->Newest().state.frame != frame_;
  // `odom` follows legs and scans, but no fix, unless fixes are all that shows any motion.
  if ((posed || monitor_.counts(Sensor::kGps).used != fixes) &&
      (inertial || integrity_.LidarHolds() || reframed))
    AbsorbJump();
  map_.Pin(integrity_.Holds(Sensor::kPose));
  if (posed && sensors_.pose.placed()) map_.AddPose(world_from_body_, reframed);
}

void Navigator::MakeJob() {
  if (estimator_ != nullptr) sensors_.lidar.Fuse(*estimator_, reckoning_);
}

void Navigator::Add(ScanResult result) {
  if (result.map != nullptr) return map_.Add(std::move(*result.map), result.work);
  if (estimator_ == nullptr) return;
  const size_t reports = output_.scans.size();
  const lidar::LidarInput* lidar = sensors_.lidar.Add(std::move(result), *estimator_, reckoning_);
  if (output_.scans.size() == reports) return;
  Perceive(lidar->viewpoint(), output_.scans.back());
  // One LiDAR's poses make the map's track, and the others add their points to it.
  const lidar::LidarInput* lead = sensors_.lidar.lead();
  if (lead != nullptr && lead != lidar)
    return map_.AddPoints(lidar->viewpoint(), output_.scans.back());
  map::Trail::Seen seen = {.lidar = lidar->sensor(),
                           .local_map = lidar->map_started(),
                           .origin = sensors_.gps.origin(),
                           .placed = sensors_.pose.placed(),
                           .viewpoint = lidar->viewpoint()};
  if (lidar->aided() && lidar->last_fused()) seen.local_from_body = lidar->last_fused()->pose;
  map_.Add(seen, output_.scans.back());
}

bool Navigator::ResetIfDiverged() {
  if (!Diverged(estimator_->Newest())) return false;
  monitor_.ReportReset("the estimate diverged and was reset. Check the IMU's units and mounting.");
  Start(*now(), specific_force_);
  return true;
}

void Navigator::Past::Serialize(base::Archive archive) {
  bool started = estimator != nullptr;
  archive.Lasting("started", started);
  if (started && archive.reading()) estimator = MakeEstimator(model::Belief(), config, legs);
  if (started) archive.Lasting("estimator", *estimator);
  archive.Lasting("reckoning", reckoning);
}

void Navigator::Serialize(base::Archive archive) {
  archive.Lasting("first_pose", first_pose_);
  archive.Lasting("gyro_variance", gyro_variance_);
  archive.Lasting("output_period", period_);
  archive.Lasting("worthless_since", worthless_since_);
  archive.Lasting("odom", odom_);
  archive.Lasting("world_from_body", world_from_body_);
  archive.Lasting("frame", frame_);
  archive.Lasting("specific_force", specific_force_);
  archive.Lasting("promised", promised_);
  archive.Lasting("published", published_);
  archive.Lasting("published_covariance", published_covariance_);
  archive.Lasting("time", meter_);
  archive.Lasting("floor", floor_);
  archive.Transient(perception_);
}

}  // namespace surefoot::pipeline
