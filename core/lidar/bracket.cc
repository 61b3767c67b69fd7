#include "core/lidar/bracket.h"

#include "core/base/calibrated.h"
#include "core/health/advice.h"
#include "core/lie/so3.h"
#include "core/model/settled.h"

namespace surefoot {
namespace {

// A bracket is measured by eye and ruler, and a driver may stamp a scan anywhere in its sweep.
constexpr double kTurnStd = 5 * kRadiansPerDegree;
constexpr double kShiftStdM = 0.1;
constexpr double kClockStdS = 0.03;
constexpr double kFarTurn = 1.5 * kRadiansPerDegree;
constexpr double kFarM = 0.05;
constexpr double kFarS = 0.004;

// Twice the mean test ratio of scans that are as good as they claim. One wild scan is no misfit.
constexpr double kLeastMisfit = 0.55;
constexpr double kMostMisfit = 3;
constexpr double kScansOfAMisfit = 4;
constexpr int kScansHeld = 60;

}  // namespace

Bracket::Bracket(const Config& config)
    : config_(config.lidar),
      turn_({{"lidar.turn"}}, Vector3::Constant(kTurnStd), kFarTurn,
            IsFixed(config, Calibrated::kLidarRotation)),
      shift_({{"lidar.shift"}}, Vector3::Constant(kShiftStdM), kFarM,
             IsFixed(config, Calibrated::kLidarPosition)),
      clock_({{"lidar.clock"}}, {kClockStdS, 0, 0}, kFarS,
             IsFixed(config, Calibrated::kLidarTimeOffset)) {}

Pose Bracket::body_from_lidar() const {
  const Pose& set = config_.body_from_lidar;
  return {ExpSo3(turn_.change()) * set.rotation, set.position + shift_.change()};
}

Mounting Bracket::InUse(const Vector6& by_time) const {
  return {turn_.refined(), shift_.refined(), clock_.refined(), body_from_lidar().position, by_time};
}

Mounting Bracket::Held() const {
  Mounting mounting = InUse(Vector6::Zero());
  for (Refined* each : {&mounting.turn, &mounting.shift, &mounting.clock})
    each->first_std.setZero();
  return mounting;
}

Mounting Bracket::AsSet() const {
  return {.turn = {turn_.refined().block},
          .shift = {shift_.refined().block},
          .position = config_.body_from_lidar.position};
}

bool Bracket::Follow(const Belief& belief, Monitor& monitor) {
  const Belief settled = AsSettled(belief);
  for (Refinement* each : std::array<Refinement*, 3>{&turn_, &shift_, &clock_})
    each->Follow(belief, settled);
  const Pose in_use = body_from_lidar();
  if (turn_.far()) {
    monitor.Revise(Finding::kLidarRotation,
                   absl::StrFormat("it is turned about %.1f degrees from its setting, which is "
                                   "allowed for. Set lidar.rotation: %s. %s",
                                   turn_.change().norm() / kRadiansPerDegree,
                                   QuaternionText(in_use.rotation), kOrCalibrate),
                   turn_.TakeNews());
  }
  if (shift_.far())
    monitor.Revise(Finding::kLidarPosition,
                   PositionAdvice(in_use.position, shift_.change(), "lidar.position"),
                   shift_.TakeNews());
  if (turn_.change().norm() < kFarTurn / 2) monitor.Withdraw(Finding::kLidarRotation);
  if (shift_.change().norm() < kFarM / 2) monitor.Withdraw(Finding::kLidarPosition);
  return clock_.TakeNews();
}

void Bracket::Guard(const Troubles& troubles) {
  const bool all = troubles.guessed || held_scans_ > 0;
  turn_.Guard(all);
  clock_.Guard(all || troubles.ground_moves);
  shift_.Guard(all || troubles.ground_moves || troubles.distrust);
}

void Bracket::Weigh(double test_ratio, bool looked_into) {
  if (held_scans_ > 0) {
    held_scans_ -= looked_into ? 0 : 1;
    return;
  }
  misfit_ += (std::min(test_ratio, kMostMisfit) - misfit_) / kScansOfAMisfit;
  if (misfit_ < kLeastMisfit) return;
  misfit_ = 0;
  held_scans_ = kScansHeld;
}

void Bracket::Restart() {
  for (Refinement* each : std::array<Refinement*, 3>{&turn_, &shift_, &clock_}) each->Restart();
}

void Bracket::Describe(double offset_s, Calibration& calibration) const {
  const Pose in_use = body_from_lidar();
  const Eigen::Quaterniond q(in_use.rotation);
  const Vector3& p = in_use.position;
  calibration[Calibrated::kLidarRotation] = {{q.x(), q.y(), q.z(), q.w()}, turn_.std()};
  calibration[Calibrated::kLidarPosition] = {{p.x(), p.y(), p.z()}, shift_.std()};
  calibration[Calibrated::kLidarTimeOffset] = {{config_.time_offset + offset_s}, clock_.std()};
}

}  // namespace surefoot
