#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/health/codes.h"

namespace surefoot::health {

// Keeps the events, the counts and each sensor's health. Validity follows from the open events
// alone, so whatever is not valid has a reason.
class Monitor {
 public:
  // New warnings are also appended to `announcements`, which must outlive the monitor.
  explicit Monitor(std::vector<std::string>& announcements, const Config& config = {});

  // What the sensor's keys and the codes of its events start with.
  const std::string& SectionOf(Sensor sensor) const { return sections_[sensor]; }

  // `now` is in steady time, and `shift` leads from there to the stamps that were sent.
  void SetTime(Stamp now, Stamp shift);

  // A valid message of the sensor has arrived.
  void Heard(Sensor sensor) {
    sensors_[sensor].heard = now_;
    sensors_[sensor].present = true;
  }
  bool IsHeard(Sensor sensor) const;

  // These count a message. With a reason they also report an event.
  void Use(Sensor sensor);
  void Reject(Sensor sensor, Kind kind = {}, std::string_view reason = "");
  void Drop(Sensor sensor, Kind kind = {}, std::string_view reason = "");
  bool Used(Sensor sensor) const { return summary_.counts[sensor].used > 0; }

  // Opens an event that ends a second after it was last reported. The first time that a reason is
  // given it is also a warning, which ends with the `detail`.
  void Report(Subject subject, Kind kind, std::string_view reason, Spoils spoils = Spoils::kNothing,
              std::string_view detail = "");
  void ReportReset(std::string_view reason, Spoils spoils = Spoils::kAll);

  // Opens an event that lasts until it is closed, or gives an open one a new reason. That is a
  // warning too, if it is `news`.
  void Open(Subject subject, Kind kind, std::string_view reason, Spoils spoils = Spoils::kNothing,
            bool news = true);
  void Close(Subject subject, Kind kind);
  void OpenWhile(bool condition, Subject subject, Kind kind, std::string_view reason,
                 Spoils spoils = Spoils::kNothing) {
    condition ? Open(subject, kind, reason, spoils) : Close(subject, kind);
  }
  bool IsOpen(Subject subject, Kind kind) const { return Find(subject, kind) < open_.size(); }

  // Whether a LiDAR or outside odometry holds the estimate. See Spoils.
  void SetPosesHold(bool hold) { poses_hold_ = hold; }

  // Shows the sensor as degraded for the next second, for what is no fault and makes no event.
  void Note(Sensor sensor, std::string_view reason);

  // Whether an event has made the estimate worthless.
  bool worthless() const;

  // Fills in the health, the validity and the events.
  void Describe(Estimate& estimate);
  const SensorCounts& counts(Sensor sensor) const { return summary_.counts[sensor]; }
  Summary summary() const;

  void Serialize(base::Archive archive);

 private:
  struct Record {
    bool present = false;
    std::optional<Stamp> heard;
    Stamp noted_at{};
    std::string note;
    std::optional<Stamp> counted_since;
    int count = 0;
    double rate_hz = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("present", present);
      archive.Lasting("heard", heard);
      archive.Lasting("degraded_at", noted_at);
      archive.Lasting("reason", note);
      archive.Lasting("counted_since", counted_since);
      archive.Lasting("count", count);
      archive.Lasting("rate_hz", rate_hz);
    }
  };
  struct OpenEvent {
    Event event;
    Kind kind{};
    std::string reason;  // Its text, without the subject and the detail.
    Spoils spoils = Spoils::kNothing;
    std::optional<Stamp> reported_at;  // Nothing if it lasts until it is closed.

    void Serialize(base::Archive archive);
  };

  std::string_view NameOf(Subject subject) const {
    return subject.sensor ? std::string_view(sections_[*subject.sensor]) : subject.name;
  }
  // A place in `open_`, or its size.
  size_t Find(Subject subject, Kind kind) const;
  OpenEvent& Raise(Subject subject, Kind kind, std::string_view reason, std::string_view detail,
                   bool news);
  void End(size_t place);
  Spoils SpoilsOf(const OpenEvent& open) const;
  void WatchSilence(Sensor sensor);
  // `health` must have its default values: the fields that do not apply are left alone.
  void Describe(Sensor sensor, SensorHealth& health) const;
  Stamp sent_now() const { return now_.value_or(Stamp()) + shift_; }

  std::vector<std::string>& announcements_;
  PerSensor<std::string> sections_;
  std::optional<Stamp> now_;
  Stamp shift_{};
  bool poses_hold_ = false;
  PerSensor<Record> sensors_;
  std::vector<OpenEvent> open_;
  std::vector<Event> ended_;  // Since the last estimate.
  std::set<std::string, std::less<>> warned_;
  Summary summary_;
};

}  // namespace surefoot::health
