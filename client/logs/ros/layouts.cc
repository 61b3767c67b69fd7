#include "client/logs/ros/layouts.h"

#include <algorithm>

namespace surefoot::ros {
namespace {

constexpr std::string_view kUnitreeGo = R"(
uint8[4] _
uint32[4] _
uint16 _
IMUState imu_state
MotorState[20] motor_state
uint8[4] _
int32 _
uint16 _
int8[4] _
uint16[15] _
int16[4] foot_force
int16[4] _
uint32 tick
MSG: IMUState
float32[4] _
float32[3] gyroscope
float32[3] accelerometer
float32[3] _
int8 _
MSG: MotorState
uint8 _
float32 q
float32 dq
float32 _
float32 tau_est
float32[3] _
int8 _
uint32[3] _)";

constexpr std::string_view kUnitreeHg = R"(
uint32[2] _
uint8 mode_pr
uint8 _
uint32 tick
IMUState imu_state
MotorState[35] motor_state
MSG: IMUState
float32[4] _
float32[3] gyroscope
float32[3] accelerometer
float32[3] _
int16 _
MSG: MotorState
uint8 _
float32 q
float32 dq
float32 _
float32 tau_est
int16[2] _
float32 _
uint32[7] _)";

constexpr std::string_view kBooster = R"(
ImuState imu_state
MotorState[] _
MotorState[] motor_state_serial
MSG: ImuState
float32[3] _
float32[3] gyro
float32[3] acc
MSG: MotorState
int8 _
float32 q
float32 dq
float32 _
float32 tau_est
int8 _
uint32[3] _)";

constexpr std::string_view kNavPvt = R"(
uint32 _
uint16 _
uint8[6] _
uint32[2] _
uint8 fix_type
uint8 flags
uint8[2] _
int32 lon
int32 lat
int32 height
int32 _
uint32 h_acc
uint32 v_acc)";

constexpr std::string_view kGpsFix = R"(
Header header
GPSStatus status
float64 latitude
float64 longitude
float64 altitude
float64[13] _
float64 err_horz
float64 err_vert
float64[7] _
float64[9] position_covariance
MSG: GPSStatus
Header _
uint16 _
int32[] _
uint16 _
int32[] _
int32[] _
int32[] _
int32[] _
int16 status
uint16[3] _)";

// The first row whose type matches counts.
std::vector<Layout> MakeLayouts() {
  using enum Field;
  const std::vector<Layout::Entry> unitree_humanoid = {{kStamp, "header"},
                                                       {kStamp, "stamp"},
                                                       {kTick, "tick"},
                                                       {kGyro, "imustate.gyroscope"},
                                                       {kGyro, "imu.gyroscope"},
                                                       {kAccelerometer, "imustate.accelerometer"},
                                                       {kAccelerometer, "imu.accelerometer"},
                                                       {kPosition, "motorstate.q"},
                                                       {kVelocity, "motorstate.dq"},
                                                       {kEffort, "motorstate.tauest"},
                                                       {kMotorAngles, "modepr"}};
  std::vector<Layout::Entry> unitree = unitree_humanoid;
  unitree.push_back({kFootForces, "footforce"});
  constexpr double kStdIn95Percent = 1 / 1.96;
  return {
      {"unitree_go/LowState", unitree, kUnitreeGo},
      {"unitree_hg/LowState", unitree_humanoid, kUnitreeHg},
      // Its serial list has the ankles' angles, and its parallel one their motors'.
      {"booster_interface/LowState",
       {{kGyro, "imustate.gyro"},
        {kAccelerometer, "imustate.acc"},
        {kPosition, "motorstateserial.q"},
        {kVelocity, "motorstateserial.dq"},
        {kEffort, "motorstateserial.tauest"}},
       kBooster,
       true},
      {"/LowState", unitree},
      {"/HighState", unitree},
      {"/AnymalState",
       {{kStamp, "header"},
        {kJointNames, "joints.name"},
        {kPosition, "joints.position"},
        {kVelocity, "joints.velocity"},
        {kEffort, "joints.effort"},
        {kFootNames, "contacts.name"},
        {kFootStates, "contacts.state"}}},
      // A `fix_type` of 2 is a fix in two dimensions, and 1 is dead reckoning.
      {"/NavPVT",
       {{kStamp, "header"},
        {kFixStatus, "fixtype", 1, -2},
        {kFixFlags, "flags"},
        {kLatitude, "lat", 1e-7},
        {kLongitude, "lon", 1e-7},
        {kAltitude, "height", 1e-3},
        {kLevelStd, "hacc", 1e-3},
        {kVerticalStd, "vacc", 1e-3}},
       kNavPvt},
      {"/GPSFix",
       {{kStamp, "header"},
        {kFixStatus, "status.status"},
        {kLatitude, "latitude"},
        {kLongitude, "longitude"},
        {kAltitude, "altitude"},
        {kFixCovariance, "positioncovariance"},
        {kLevelStd, "errhorz", kStdIn95Percent},
        {kVerticalStd, "errvert", kStdIn95Percent}},
       kGpsFix,
       false,
       true},
  };
}

}  // namespace

bool Layout::Has(Field field) const {
  return std::ranges::count(entries, field, &Entry::field) > 0;
}

const Layout* LayoutOf(std::string_view type) {
  static const std::vector<Layout> kLayouts = MakeLayouts();
  const auto found = std::ranges::find_if(
      kLayouts, [&](const Layout& layout) { return type.ends_with(layout.type); });
  return found != kLayouts.end() ? &*found : nullptr;
}

}  // namespace surefoot::ros
