#include "core/gps/antenna.h"

#include "core/base/calibrated.h"
#include "core/diagnosis/advice.h"
#include "core/model/model_averaging.h"

namespace surefoot::gps {
namespace {

// An antenna is placed by eye, and a receiver takes up to a fifth of a second over a fix.
constexpr double kTranslationStdM = 0.15;
constexpr double kClockStdS = 0.08;
constexpr double kFarM = 0.15;

// A gait's rocking is too quick to calibrate a delay that may be this long, so it is averaged out.
constexpr Stamp kRocking = std::chrono::milliseconds(200);

// With less of a change of velocity, odometry's own drift would pass for a delay.
constexpr double kShowingSpeed = 0.25;
constexpr double kShowingShare = 0.5;

}  // namespace

Antenna::Antenna(const Config& config)
    : config_(config.gps),
      translation_({{"gps.shift"}}, Vector3::Constant(kTranslationStdM), kFarM,
                   base::IsFixed(config, Calibrated::kGpsPosition)),
      clock_({{"gps.clock"}}, {kClockStdS, 0, 0}, diagnosis::kLeastNamedOffsetS,
             base::IsFixed(config, Calibrated::kGpsTimeOffset)) {}

model::Extrinsics Antenna::ExtrinsicsAt(Stamp stamp, const model::State& state,
                                        const model::Reckoning& reckoning, bool trouble) {
  const model::DeadReckoning& track = reckoning.predicted;
  translation_.Guard(trouble);
  clock_.Guard(trouble);
  const Pose then = track.At(stamp);
  const Vector3 velocity = state.rotation() * then.rotation.transpose() *
                           (then * position() - track.At(stamp - kRocking) * position()) /
                           Seconds(kRocking);
  if (!first_velocity_ || clock_.calibration().held) {
    first_velocity_ = velocity;
    clock_.SetShown(false);
  }
  if ((velocity - *first_velocity_).norm() >
      kShowingSpeed + kShowingShare * first_velocity_->norm())
    clock_.SetShown(true);
  model::Extrinsics extrinsics = {.clock = clock_.calibration()};
  translation_.Fill(state.rotation(), extrinsics);
  extrinsics.by_time.tail<3>() = velocity;
  return extrinsics;
}

void Antenna::Follow(const model::Belief& belief, health::Monitor& monitor) {
  const model::Belief averaged = model::ModelAverage(belief);
  translation_.Follow(belief, averaged);
  clock_.Follow(belief, averaged);
  if (translation_.far())
    monitor.Open(Sensor::kGps, health::Kind::kPosition,
                 diagnosis::PositionAdvice(position(), translation_.change(), "gps.position"),
                 health::Spoils::kNothing, translation_.TakeNews());
  if (translation_.change().norm() < kFarM / 2)
    monitor.Close(Sensor::kGps, health::Kind::kPosition);
  if (clock_.far())
    monitor.Open(
        Sensor::kGps, health::Kind::kClock,
        diagnosis::OffsetAdvice(clock_.change().x(), "gps.time_offset", config_.time_offset),
        health::Spoils::kNothing, clock_.TakeNews());
  if (clock_.change().norm() < diagnosis::kLeastNamedOffsetS / 2)
    monitor.Close(Sensor::kGps, health::Kind::kClock);
}

void Antenna::Describe(Calibration& calibration) const {
  const Vector3 place = position();
  calibration[Calibrated::kGpsPosition] = {{place.x(), place.y(), place.z()}, translation_.std()};
  calibration[Calibrated::kGpsTimeOffset] = {{config_.time_offset + clock_.change().x()},
                                             clock_.std()};
}

}  // namespace surefoot::gps
