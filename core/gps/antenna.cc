#include "core/gps/antenna.h"

#include "core/base/calibrated.h"
#include "core/health/advice.h"
#include "core/model/settled.h"

namespace surefoot {
namespace {

// An antenna is placed by eye, and a receiver takes up to a fifth of a second over a fix.
constexpr double kShiftStdM = 0.15;
constexpr double kClockStdS = 0.08;
constexpr double kFarM = 0.15;
constexpr double kFarS = 0.015;

// A gait's rocking is too quick to teach a delay that may be this long, so it is averaged out.
constexpr Stamp kRocking = std::chrono::milliseconds(200);

// With less of a change of velocity, odometry's own drift would pass for a delay.
constexpr double kShowingSpeed = 0.25;
constexpr double kShowingShare = 0.5;

}  // namespace

Antenna::Antenna(const Config& config)
    : config_(config.gps),
      independent_lidar_(config.lidar.mode == LidarMode::kIndependent),
      shift_({{"gps.shift"}}, Vector3::Constant(kShiftStdM), kFarM,
             IsFixed(config, Calibrated::kGpsPosition)),
      clock_({{"gps.clock"}}, {kClockStdS, 0, 0}, kFarS,
             IsFixed(config, Calibrated::kGpsTimeOffset)) {}

Mounting Antenna::MountingAt(Stamp stamp, const State& state, const Reckoning& reckoning,
                             bool trouble) {
  // Independent odometry lags and slips in turns, which would pass for a lever arm or a delay.
  trouble = trouble || (independent_lidar_ && reckoning.mapped_until > state.stamp);
  const DeadReckoning& track = reckoning.predicted;
  shift_.Guard(trouble);
  clock_.Guard(trouble);
  const Pose then = track.At(stamp);
  const Vector3 velocity = state.rotation() * then.rotation.transpose() *
                           (then * position() - track.At(stamp - kRocking) * position()) /
                           Seconds(kRocking);
  if (!first_velocity_ || clock_.refined().held) {
    first_velocity_ = velocity;
    clock_.SetShown(false);
  }
  if ((velocity - *first_velocity_).norm() >
      kShowingSpeed + kShowingShare * first_velocity_->norm())
    clock_.SetShown(true);
  Mounting mounting = {.clock = clock_.refined()};
  shift_.Fill(state.rotation(), mounting);
  mounting.by_time.tail<3>() = velocity;
  return mounting;
}

void Antenna::Follow(const Belief& belief, Monitor& monitor) {
  const Belief settled = AsSettled(belief);
  shift_.Follow(belief, settled);
  clock_.Follow(belief, settled);
  if (shift_.far())
    monitor.Revise(Finding::kGpsPosition,
                   PositionAdvice(position(), shift_.change(), "gps.position"), shift_.TakeNews());
  if (shift_.change().norm() < kFarM / 2) monitor.Withdraw(Finding::kGpsPosition);
  if (clock_.far())
    monitor.Revise(Finding::kGpsOffset,
                   OffsetAdvice(clock_.change().x(), "gps.time_offset", config_.time_offset),
                   clock_.TakeNews());
}

void Antenna::Describe(Calibration& calibration) const {
  const Vector3 place = position();
  calibration[Calibrated::kGpsPosition] = {{place.x(), place.y(), place.z()}, shift_.std()};
  calibration[Calibrated::kGpsTimeOffset] = {{config_.time_offset + clock_.change().x()},
                                             clock_.std()};
}

}  // namespace surefoot
