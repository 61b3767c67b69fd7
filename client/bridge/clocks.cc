#include "client/bridge/clocks.h"

#include <algorithm>
#include <vector>

namespace surefoot::bridge {
namespace {

constexpr Stamp kWindow = std::chrono::milliseconds(250);
constexpr size_t kWindowsForRate = 10;
// Fewer might all have been held up by one stall of this computer.
constexpr size_t kWindowsForOffset = 4;
// Outputs are stamped a moment after their samples came.
constexpr size_t kMostPieces = 64;

// Within these the line is left straight, so that a real robot's stamps get none of the jitter.
constexpr double kSameRate = 0.01;
constexpr double kSameTimeS = 0.02;

// An offset is slewed out over this long. Stamps that are further behind leap forward.
constexpr double kSlewS = 1;
constexpr double kLeapS = 0.5;
constexpr double kMostSteadyPace = 1.1;

// ROS's time has been set back if it goes back by this much, as when a simulation starts over.
constexpr Stamp kSetBack = std::chrono::seconds(1);

// No driver takes longer to publish what it has stamped.
constexpr Stamp kLongestLag = std::chrono::seconds(1);

}  // namespace

void ClockMap::Add(Stamp robot, Stamp ros) {
  const std::lock_guard lock(mutex_);
  if (pieces_.empty() || ros < window_start_.ros - kSetBack) {
    pieces_ = {{.from = {robot, pieces_.empty() ? robot : ros}}};
    quickest_.clear();
  }
  const auto delay_of = [&](const Moment& moment) {
    return moment.ros - pieces_.back().At(moment.robot);
  };
  if (quickest_.empty() || ros >= window_start_.ros + kWindow) {
    if (!quickest_.empty() && robot > pieces_.back().from.robot) Bend({robot, ros});
    if (quickest_.size() == kWindowsForRate) quickest_.pop_front();
    quickest_.push_back({robot, ros});
    window_start_ = {robot, ros};
  } else if (delay_of({robot, ros}) < delay_of(quickest_.back())) {
    quickest_.back() = {robot, ros};
  }
}

// The median, so that a pause does not count.
double ClockMap::MeasuredRate() const {
  std::vector<double> rates;
  // The moments of two neighbouring windows may be next to each other.
  for (size_t i = 2; i < quickest_.size(); ++i) {
    const Stamp robot_span = quickest_[i].robot - quickest_[i - 2].robot;
    if (robot_span > Stamp())
      rates.push_back(Seconds(quickest_[i].ros - quickest_[i - 2].ros) / Seconds(robot_span));
  }
  if (rates.empty()) return rate_;
  std::ranges::sort(rates);
  constexpr double kMostRate = 100;
  return std::clamp(rates[(rates.size() - 1) / 2], 1 / kMostRate, kMostRate);
}

void ClockMap::Bend(const Moment& now) {
  const Stamp robot = now.robot;
  const double rate = rate_ = MeasuredRate();
  Piece piece = {.from = {robot, pieces_.back().At(robot)}};
  double behind_s = HUGE_VAL;
  // After a stall the robot's time races to catch up. After a pause it goes on at its usual pace,
  // and then the windows before say nothing any more.
  const double pace =
      rate * Seconds(robot - window_start_.robot) / Seconds(now.ros - window_start_.ros);
  const double late_s = Seconds(quickest_.back().ros - pieces_.back().At(quickest_.back().robot));
  if (late_s > kLeapS && pace < kMostSteadyPace)
    quickest_.erase(quickest_.begin(), std::prev(quickest_.end()));
  for (size_t i = quickest_.size() - std::min(quickest_.size(), kWindowsForOffset);
       i < quickest_.size(); ++i)
    behind_s = std::min(behind_s, Seconds(Piece{quickest_[i], rate}.At(robot) - piece.from.ros));
  if (behind_s > kLeapS) piece.from.ros += FromSeconds(std::exchange(behind_s, 0));
  if (std::abs(rate - 1) > kSameRate || std::abs(behind_s) > kSameTimeS)
    piece.rate = rate * std::max(1 + behind_s / kSlewS, 0.5);
  if (pieces_.size() == kMostPieces) pieces_.pop_front();
  pieces_.push_back(piece);
}

void ClockMap::Reset() {
  const std::lock_guard lock(mutex_);
  pieces_.clear();
  rate_ = 1;
}

Stamp ClockMap::ToRos(Stamp robot) const {
  const std::lock_guard lock(mutex_);
  if (pieces_.empty()) return robot;
  size_t i = pieces_.size() - 1;
  while (i > 0 && pieces_[i].from.robot > robot) --i;
  return pieces_[i].At(robot);
}

Stamp ClockMap::ToRobot(Stamp ros) const {
  const std::lock_guard lock(mutex_);
  if (pieces_.empty()) return ros;
  size_t i = pieces_.size() - 1;
  while (i > 0 && pieces_[i].from.ros > ros) --i;
  return pieces_[i].from.robot + FromSeconds(Seconds(ros - pieces_[i].from.ros) / pieces_[i].rate);
}

Stamp TopicClock::ToRobot(Stamp stamp, Stamp arrival, const ClockMap& map) {
  const Stamp behind_ros = arrival - stamp;
  const Stamp behind_robot = map.ToRobot(arrival) - stamp;
  if (!first_lags_) first_lags_ = {behind_ros, behind_robot};
  const bool keeps_up_with_ros = std::chrono::abs(behind_ros - first_lags_->first) <=
                                 std::chrono::abs(behind_robot - first_lags_->second);
  return keeps_up_with_ros && std::chrono::abs(behind_ros) < kLongestLag ? map.ToRobot(stamp)
                                                                         : stamp;
}

}  // namespace surefoot::bridge
