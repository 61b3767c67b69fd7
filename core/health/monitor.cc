#include "core/health/monitor.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/sections.h"

namespace surefoot::health {
namespace {

using std::chrono_literals::operator""ms;

constexpr PerSensor<Stamp> kSilence = {
    {500ms, 500ms, 1000ms, 3000ms, 2000ms, 3000ms, 1000ms, 1000ms, 1000ms}};

// Feet or scans take a stride or two to put velocity and tilt right after a passing trouble. Rates
// are counted over as long.
constexpr Stamp kLinger = 1000ms;
constexpr size_t kMaxWarnings = 100;

std::string_view NameOfKind(Kind kind) { return kKindNames[static_cast<size_t>(kind)]; }

// The bits of Spoils are in the order of the parts.
Validity ValidityUnder(unsigned spoils) {
  return {(spoils & 1) == 0, (spoils & 2) == 0, (spoils & 4) == 0, (spoils & 8) == 0};
}

}  // namespace

Monitor::Monitor(std::vector<std::string>& announcements, const Config& config)
    : announcements_(announcements) {
  for (const Sensor sensor : kAllSensors) sections_[sensor] = base::SectionOf(config, sensor);
  for (const LidarConfig& lidar : config.lidars) summary_.lidar_names.push_back(lidar.name);
}

void Monitor::SetTime(Stamp now, Stamp shift) {
  // What came before the clock started counts as coming now.
  for (size_t i = 0; !now_ && i < open_.size(); ++i) {
    open_[i].event.start = now + shift;
    if (open_[i].reported_at) open_[i].reported_at = now;
  }
  now_ = now;
  shift_ = shift;
  for (size_t i = open_.size(); i-- > 0;) {
    if (open_[i].reported_at && std::chrono::abs(now - *open_[i].reported_at) > kLinger) End(i);
  }
}

bool Monitor::IsHeard(Sensor sensor) const {
  const Record& record = sensors_[sensor];
  return record.present && (!now_ || !record.heard || *now_ - *record.heard <= kSilence[sensor]);
}

void Monitor::Use(Sensor sensor) {
  ++summary_.counts[sensor].used;
  Record& record = sensors_[sensor];
  record.heard = now_;
  ++record.count;
  if (now_ && record.counted_since && now_ >= record.counted_since) {
    const Stamp elapsed = *now_ - *record.counted_since;
    if (elapsed < kLinger) return;
    record.rate_hz = record.count / Seconds(elapsed);
  }
  record.counted_since = now_;
  record.count = 0;
}

void Monitor::Reject(Sensor sensor, Kind kind, std::string_view reason) {
  ++summary_.counts[sensor].rejected;
  if (!reason.empty()) Report(sensor, kind, reason);
}

void Monitor::Drop(Sensor sensor, Kind kind, std::string_view reason) {
  ++summary_.counts[sensor].dropped;
  if (!reason.empty()) Report(sensor, kind, reason);
}

size_t Monitor::Find(Subject subject, Kind kind) const {
  return std::ranges::find_if(open_,
                              [&](const OpenEvent& open) {
                                return open.kind == kind && open.event.sensor == NameOf(subject);
                              }) -
         open_.begin();
}

Monitor::OpenEvent& Monitor::Raise(Subject subject, Kind kind, std::string_view reason,
                                   std::string_view detail, bool news) {
  const size_t place = Find(subject, kind);
  if (place == open_.size()) {
    const std::string name(NameOf(subject));
    open_.push_back({{name + '.' + std::string(NameOfKind(kind)), name, sent_now()}, kind});
    news = true;
  }
  OpenEvent& open = open_[place];
  if (open.reason == reason) return open;
  open.reason = reason;
  const std::string start = absl::StrCat(open.event.sensor, ": ", open.reason);
  open.event.text = start + std::string(detail);
  const auto next = warned_.lower_bound(start);
  const bool warned = next != warned_.end() && next->starts_with(start);
  if (news && !warned && kind < Kind::kDoubt && warned_.size() < kMaxWarnings) {
    warned_.insert(open.event.text);
    summary_.warnings.push_back(open.event.text);
    announcements_.push_back(open.event.text);
  }
  return open;
}

void Monitor::Report(Subject subject, Kind kind, std::string_view reason, Spoils spoils,
                     std::string_view detail) {
  OpenEvent& open = Raise(subject, kind, reason, detail, true);
  open.spoils =
      static_cast<Spoils>(static_cast<unsigned>(open.spoils) | static_cast<unsigned>(spoils));
  open.reported_at = now_.value_or(Stamp());
}

void Monitor::ReportReset(std::string_view reason, Spoils spoils) {
  ++summary_.resets;
  Report(Sensor::kImu, Kind::kReset, reason, spoils);
}

void Monitor::Open(Subject subject, Kind kind, std::string_view reason, Spoils spoils, bool news) {
  OpenEvent& open = Raise(subject, kind, reason, "", news);
  open.spoils = spoils;
  open.reported_at.reset();
}

void Monitor::Close(Subject subject, Kind kind) {
  if (const size_t place = Find(subject, kind); place < open_.size()) End(place);
}

Spoils Monitor::SpoilsOf(const OpenEvent& open) const {
  if (open.spoils == Spoils::kAllUnlessPosesHold)
    return poses_hold_ ? Spoils::kNothing : Spoils::kAll;
  if (open.spoils == Spoils::kForGoodUnlessPosesHold)
    return poses_hold_ ? Spoils::kNothing : Spoils::kForGood;
  return open.spoils;
}

void Monitor::End(size_t place) {
  open_[place].event.end = sent_now();
  // Only a session that makes no estimates gathers so many.
  if (ended_.size() < kMaxWarnings) ended_.push_back(std::move(open_[place].event));
  open_.erase(open_.begin() + static_cast<ptrdiff_t>(place));
}

void Monitor::Note(Sensor sensor, std::string_view reason) {
  sensors_[sensor].note = reason;
  sensors_[sensor].noted_at = now_.value_or(Stamp());
}

bool Monitor::worthless() const {
  return std::ranges::any_of(
      open_, [&](const OpenEvent& open) { return SpoilsOf(open) == Spoils::kForGood; });
}

void Monitor::WatchSilence(Sensor sensor) {
  Record& record = sensors_[sensor];
  // Absolute poses may be as rare as a visit to a dock.
  if (sensor == Sensor::kPose) return;
  // What was heard before the clock started, or before it was set back, counts as heard now.
  if (!record.heard || record.heard > now_) record.heard = now_;
  if (IsHeard(sensor)) return Close(sensor, Kind::kSilent);
  // One whose messages come and are turned away is not silent.
  const bool turned_away = IsOpen(sensor, Kind::kFrozen) || IsOpen(sensor, Kind::kBadSample) ||
                           IsOpen(sensor, Kind::kOtherClock) || IsOpen(sensor, Kind::kNoFix);
  OpenWhile(!turned_away, sensor, Kind::kSilent,
            "its messages have stopped. Check its driver and its cable.");
}

void Monitor::Describe(Sensor sensor, SensorHealth& health) const {
  const Record& record = sensors_[sensor];
  const bool counted =
      now_ && record.counted_since && *now_ - *record.counted_since <= kLinger + kSilence[sensor];
  health.rate_hz = counted ? record.rate_hz : 0;
  if (record.heard && now_) health.silence_s = Seconds(*now_ - *record.heard);
  // The kinds are in the order of their use to a reader: a wrong setting explains the rest.
  const OpenEvent* first = nullptr;
  for (const OpenEvent& open : open_) {
    if (open.event.sensor != sections_[sensor]) continue;
    if (first == nullptr || open.kind < first->kind) first = &open;
  }
  if (const size_t silent = Find(sensor, Kind::kSilent); silent < open_.size()) {
    health.state = SensorState::kSilent;
    health.reason = open_[silent].reason;
  } else if (first != nullptr) {
    health.state = SensorState::kDegraded;
    health.reason = first->reason;
  } else if (!record.note.empty() &&
             std::chrono::abs(now_.value_or(Stamp()) - record.noted_at) <= kLinger) {
    health.state = SensorState::kDegraded;
    health.reason = record.note;
  } else {
    health.state = record.present ? SensorState::kOk : SensorState::kAbsent;
  }
}

void Monitor::Describe(Estimate& estimate) {
  estimate.health.resets = summary_.resets;
  estimate.health.lidar_names = summary_.lidar_names;
  for (const Sensor sensor : kAllSensors) {
    if (sensors_[sensor].present) WatchSilence(sensor);
    Describe(sensor, estimate.health.sensors[sensor]);
  }
  estimate.events = std::exchange(ended_, {});
  unsigned spoils = 0;
  for (const OpenEvent& open : open_) {
    estimate.events.push_back(open.event);
    spoils |= static_cast<unsigned>(SpoilsOf(open));
  }
  estimate.valid = ValidityUnder(spoils);
  estimate.trusted = estimate.valid.all();
}

Summary Monitor::summary() const {
  Summary summary = summary_;
  summary.events = ended_;
  for (const OpenEvent& open : open_) summary.events.push_back(open.event);
  return summary;
}

void Monitor::OpenEvent::Serialize(base::Archive archive) {
  archive.Lasting("event", event);
  archive.Lasting("reason", reason);
  archive.Lasting("spoils", spoils);
  archive.Lasting("reported_at", reported_at);
  const std::string name = event.code.substr(event.code.rfind('.') + 1);
  kind = static_cast<Kind>(std::ranges::find(kKindNames, name) - kKindNames.begin());
}

void Monitor::Serialize(base::Archive archive) {
  archive.Lasting("now", now_);
  archive.Lasting("shift", shift_);
  archive.Lasting("poses_hold", poses_hold_);
  archive.Lasting("sensors", sensors_);
  archive.Lasting("counts", summary_.counts);
  archive.Lasting("warnings", summary_.warnings);
  archive.Lasting("resets", summary_.resets);
  archive.Lasting("open_events", open_);
  archive.Lasting("ended_events", ended_);
  warned_.insert(summary_.warnings.begin(), summary_.warnings.end());
}

}  // namespace surefoot::health
