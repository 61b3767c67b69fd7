// Where the makers' own messages keep what is needed of them. To read another such message, add a
// row to the table in layouts.cc.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace surefoot::ros {

enum class Field : uint8_t {
  kStamp,  // A Header or a time. Without it the tick serves, or else the time of recording.
  kTick,
  kGyro,
  kAccelerometer,
  kJointNames,  // Without them, joints are known by their places; see motor_order.h.
  kPosition,
  kVelocity,
  kEffort,
  kMotorAngles,  // Not zero while some positions are those of a linkage's motors.
  kFootForces,
  kFootNames,
  kFootStates,  // Zero for a foot that is in the air.
  kLatitude,
  kLongitude,
  kAltitude,
  kFixStatus,  // Negative without a fix.
  kFixFlags,   // Odd while the receiver holds the fix to be valid.
  kFixCovariance,
  kLevelStd,  // This and the next serve if the covariance is zero.
  kVerticalStd,
};
inline constexpr size_t kFieldCount = static_cast<size_t>(Field::kVerticalStd) + 1;

struct Layout {
  struct Entry {
    Field field;
    // Dotted, and with names as a MessageField has them. It runs through lists. A field may have
    // several, of which a message has one.
    std::string_view path;
    // Our value is the message's times `unit`, plus `offset`.
    double unit = 1;
    double offset = 0;
  };

  bool Has(Field field) const;

  std::string_view type;  // The end of the message's type.
  std::vector<Entry> entries;
  // For recordings that do not hold the definition, and for DDS. It goes only as far as the last
  // field that is used, and the unused ones have no names.
  std::string_view definition;
  bool legs_come_last = false;   // In the list of motors, whatever its length.
  bool names_its_frame = false;  // It starts with a Header, which has the sensor's frame.
};

// Null if the type has none.
const Layout* LayoutOf(std::string_view type);

}  // namespace surefoot::ros
