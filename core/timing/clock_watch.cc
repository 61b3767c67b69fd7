#include "core/timing/clock_watch.h"

#include "absl/strings/str_format.h"
#include "core/base/calibrated.h"
#include "core/base/sections.h"
#include "core/timing/inbox.h"

namespace surefoot::timing {
namespace {

// Beyond the history by this much, a stamp is not merely late or early.
constexpr double kMarginS = 3;

// A scan is of no use if it is this share of the history old when it comes, since registering it
// takes the rest, nor if it must wait so long that the scans after it crowd it out.
constexpr double kOldestScanShare = 0.95;
constexpr double kEarliestScanS = 3;

// Another clock keeps its distance to within this. A backlog that is delivered at last does not.
constexpr double kSteadyS = 0.1;

// More than a clock's jump gives while the IMU's own is being confirmed.
constexpr int kStraysToBeSure = 8;

}  // namespace

void ClockWatch::HearImu(Stamp stamp) {
  imu_ = stamp;
  imu_silent_ = false;
  for (Record& record : sensors_.values) record.first.reset();
}

bool ClockWatch::AddOffset(Sensor sensor, Stamp& stamp) {
  const auto in_range = [&] { return stamp <= kMaxStamp && stamp >= -kMaxStamp; };
  if (in_range()) stamp += FromSeconds(base::TimeOffsetOf(config_, sensor));
  if (in_range()) return true;
  monitor_.Reject(sensor, health::Kind::kBadSample, kNotFinite);
  return false;
}

bool ClockWatch::IsDistant(Sensor sensor, double behind_s) const {
  const double history_s = config_.estimator.history;
  if (base::IsLidar(sensor))
    return behind_s > kOldestScanShare * history_s || behind_s < -kEarliestScanS;
  return std::abs(behind_s) > history_s + kMarginS;
}

bool ClockWatch::Admit(Sensor sensor, Stamp& stamp) {
  Stamp& lent = lent_[sensor];
  stamp =
      std::clamp(stamp, -kMaxStamp - std::min(lent, Stamp()), kMaxStamp - std::max(lent, Stamp())) +
      lent;
  Record& record = sensors_[sensor];
  const double apart = record.lag_s = imu_ ? Seconds(*imu_ - stamp) : 0;
  // A sensor that has run on from near the IMU's last stamp has only outlived it.
  const bool distant = IsDistant(sensor, apart - record.learnt_s);
  const bool stray = distant && (!record.first || record.strays > 0);
  if (!distant) {
    record.strays = 0;
    monitor_.Close(sensor, health::Kind::kOtherClock);
  }
  if (!record.first) {
    record.first = record.last = stamp;
    if (record.strays < kStraysToBeSure &&
        (record.strays == 0 ||
         (base::IsLidar(sensor) && std::abs(apart - record.first_stray_s) > kSteadyS))) {
      record.strays = 0;
      record.first_stray_s = apart;
    }
    record.strays += stray ? 1 : 0;
  }
  if (stray && record.strays >= kStraysToBeSure) {
    const bool lends = base::IsLidar(sensor) &&
                       !base::IsFixed(config_, monitor_.SectionOf(sensor) + ".time_offset");
    if (!monitor_.IsOpen(sensor, health::Kind::kOtherClock))
      monitor_.Open(
          sensor, health::Kind::kOtherClock,
          absl::StrFormat("its stamps are %.1f s from the IMU's, so it is on another clock%s. "
                          "Give both one clock, or set %s.time_offset to about %.3f.",
                          std::abs(apart),
                          lends ? ", whose offset is now being measured" : " and is not used",
                          monitor_.SectionOf(sensor),
                          base::TimeOffsetOf(config_, sensor) + Seconds(lent) + apart));
    if (lends) {
      lent += *imu_ - std::exchange(stamp, *imu_);
      record = {};
      return true;
    }
  }
  // Each sensor is timed by its own stamps. One wild stamp is no silence: that takes two in a row.
  const bool outlives =
      std::min(stamp, std::exchange(record.last, stamp)) - *record.first > kImuSilence;
  if (outlives && record.strays < kStraysToBeSure) {
    imu_silent_ = true;
    record.strays = 0;
  } else if (stray) {
    monitor_.Reject(sensor, health::Kind::kBadSample,
                    "a message's stamp is far from the IMU's, so it was skipped. Check that both "
                    "use one clock.");
    return false;
  }
  return true;
}

}  // namespace surefoot::timing
