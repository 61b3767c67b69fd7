// What goes wrong on real robots, done to a log. Times are seconds on the log's own clock.
#pragma once

#include <functional>
#include <random>

#include "tests/support/scenario.h"

namespace surefoot::testing {

inline constexpr logs::SensorSet kOnlyImu = {true, false, false, false};
inline constexpr logs::SensorSet kOnlyLegs = {false, true, false, false};
inline constexpr logs::SensorSet kOnlyLidar = {false, false, true, false};
inline constexpr logs::SensorSet kImuAndLegs = {true, true, false, false};
inline constexpr double kForever = 1e10;

struct Span {
  double from = -kForever;
  double to = kForever;
};

void CutGap(Scenario& scenario, Span span, const logs::SensorSet& sensors = {});

// Delivers samples together, every so often, stamped as they arrive.
void StampInBursts(Scenario& scenario, double every, const logs::SensorSet& sensors,
                   Span span = {});

// The clocks read `seconds` more from then on. The messages come when they did.
void StepClocks(Scenario& scenario, double at, double seconds, const logs::SensorSet& sensors = {});

// Puts the messages in the order in which a replay of their files would.
void ReadFromFiles(Scenario& scenario);

enum class Filling : uint8_t { kRepeat, kLine };
void MakeUpImu(Scenario& scenario, Span span, Filling filling);

// Adds RTK fixes at 5 Hz, from the truth, which are stamped `late_s` after their moment.
void AddFixes(Scenario& scenario, const Vector3& antenna, double late_s);

// Replaces the fixes' error by one of this deviation, truly stated, which lasts for `seconds`.
void WanderGps(Scenario& scenario, double std_m, double seconds, std::mt19937_64& random);
void JumpGps(Scenario& scenario, Span span, double north_m);
void FreezeGps(Scenario& scenario, Span span);

// The ground speeds up over `ramp` seconds, keeps this velocity, and stops as the span ends. In a
// lift, the walls come along.
enum class Ride : uint8_t { kWalkway, kLift };
void MoveGround(Scenario& scenario, Span span, const Vector3& velocity, double ramp, Ride ride);

// The robot rolls right over, with no foot down, and its gyro reads no more than `range`.
void RollOver(Scenario& scenario, Span span, double range);

}  // namespace surefoot::testing
