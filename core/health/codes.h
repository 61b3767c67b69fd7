// The kinds of event. An event's code is its subject and its kind, as in "imu.unit".
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/public_types.h"

namespace surefoot::health {

enum class Kind : uint8_t {
  // Settings that are wrong.
  kUnit,
  kMounting,
  kMirrored,
  kWiring,
  kFootLink,
  kRates,
  kContact,
  kDeadForces,
  kForceZero,
  kClock,
  kOtherClock,
  kRotation,
  kPosition,
  kScale,
  kFrame,
  // What a stream does.
  kBadSample,
  kBursts,
  kClockStep,
  kFrozen,
  kGap,
  kLate,
  kOverload,
  kRange,
  kClipped,
  kSilent,
  kNoFix,
  kNoPointTime,
  kRejected,
  kLost,
  kUnsupported,
  // What integrity has found.
  kJump,
  kExcluded,
  kDispute,
  kReset,
  kPoseSet,
  kNotFound,
  // From here on they are part of normal operation, and give no warning.
  kDoubt,
  kTiltUnknown,
  kVelocityUnknown,
  kUnaided,
  kSearching,
};

// In the order of Kind. Users' programs and checkpoints rely on them, so they never change.
inline constexpr std::array<std::string_view, 41> kKindNames = {
    "unit",       "mounting",     "mirrored",
    "wiring",     "foot_link",    "rates",
    "contact",    "dead_forces",  "force_zero",
    "clock",      "other_clock",  "rotation",
    "position",   "scale",        "frame",
    "bad_sample", "bursts",       "clock_step",
    "frozen",     "gap",          "late",
    "overload",   "range",        "clipped",
    "silent",     "no_fix",       "no_point_time",
    "rejected",   "lost",         "unsupported",
    "jump",       "excluded",     "dispute",
    "reset",      "pose_set",     "not_found",
    "doubt",      "tilt_unknown", "velocity_unknown",
    "unaided",    "searching"};
static_assert(kKindNames.size() == static_cast<size_t>(Kind::kSearching) + 1);

// What an event is about: a sensor, the estimate as a whole, or the map.
struct Subject {
  // NOLINTNEXTLINE(google-explicit-constructor)
  constexpr Subject(Sensor of) : sensor(of) {}
  static constexpr Subject Estimate() { return Subject("estimate"); }
  static constexpr Subject Map() { return Subject("map"); }

  std::optional<Sensor> sensor;
  std::string_view name;  // Of one that is no sensor.

 private:
  constexpr explicit Subject(std::string_view subject) : name(subject) {}
};

// The parts of an estimate that are not valid while an event is open. The numbers are stored.
enum class Spoils : uint8_t {
  kNothing = 0,
  kTilt = 1,
  kVelocity = 2,
  kTiltAndVelocity = 3,
  kWorld = 8,
  kAllButTilt = 14,  // 4 is `odom`.
  kAll = 15,
  // The estimate is worthless, whatever its covariance says, and starts again when the event ends.
  kForGood = 31,
  // The same as those two, but a LiDAR or outside odometry that holds the estimate makes up for it.
  kAllUnlessPosesHold = 32,
  kForGoodUnlessPosesHold = 33,
};

}  // namespace surefoot::health
