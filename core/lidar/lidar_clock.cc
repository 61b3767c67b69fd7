#include "core/lidar/lidar_clock.h"

#include "core/diagnosis/advice.h"

namespace surefoot::lidar {
namespace {

// Scans can wait for this long, and must be this much younger than the history when they are fused.
constexpr double kLongestWaitS = 2.5;
constexpr double kRoomInHistoryS = 0.4;

constexpr int kScansToAdvise = 40;

}  // namespace

bool LidarClock::InReach(double offset_s) const {
  const double age_s = lag_s_ - offset_s;
  return age_s > -kLongestWaitS && age_s < std::max(history_s_ - kRoomInHistoryS, history_s_ / 2);
}

bool LidarClock::Share(timing::ClockWatch& clocks, Stamp sweep_end) {
  const double lent_s = Seconds(clocks.lent(sensor_));
  const bool is_new = std::exchange(lent_s_, lent_s) != lent_s;
  if (is_new) {
    // The loan lays a scan's stamp on its arrival, which is about when its sweep ended.
    offset_s_ = -Seconds(sweep_end);
    fitted_scans_ = 0;
  }
  lag_s_ = clocks.lag_s(sensor_);
  clocks.SetLearnt(sensor_, offset_s_);
  return is_new;
}

bool LidarClock::Take(double offset_s) {
  const bool taken = !fixed_ && InReach(offset_s);
  if (taken) offset_s_ = offset_s;
  fitted_scans_ = 0;
  first_advice_.reset();
  Advise(offset_s);
  return taken;
}

void LidarClock::Refine(Stamp stamp, double by_s, double std_s, bool fitted) {
  if (InReach(offset_s_ + by_s)) offset_s_ += by_s;
  fitted_scans_ = fitted ? std::min(fitted_scans_ + 1, kScansToAdvise) : 0;
  if (fitted_scans_ < kScansToAdvise) return;
  if (std::abs(whole_offset_s()) < diagnosis::kLeastNamedOffsetS)
    return monitor_.Close(sensor_, health::Kind::kClock);
  if (std::abs(whole_offset_s()) < 3 * std_s) return;
  const Eigen::Vector2d now(Seconds(stamp), offset_s_);
  if (!first_advice_) first_advice_ = now;
  const Eigen::Vector2d change = now - *first_advice_;
  const bool slides = std::abs(change.y()) > 3 * diagnosis::kLeastNamedOffsetS && change.x() > 0;
  Advise(offset_s_, !slides ? ""
                            : absl::StrFormat("its clock slides by %.1f ms a second, which only "
                                              "synchronising it cures. Just now ",
                                              1e3 * std::abs(change.y()) / change.x()));
}

void LidarClock::Advise(double offset_s, const std::string& preface) {
  // Each further warning takes twice the change, so a clock that slides gives only a few.
  const bool news = std::abs(lent_s_ + offset_s - announced_s_) >
                    std::ldexp(diagnosis::kLeastNamedOffsetS / 4, announcements_);
  if (news) {
    announced_s_ = lent_s_ + offset_s;
    ++announcements_;
  }
  monitor_.Open(sensor_, health::Kind::kClock,
                preface + diagnosis::OffsetAdvice(lent_s_ + offset_s, key_.c_str(), set_s_),
                health::Spoils::kNothing, news);
}

}  // namespace surefoot::lidar
