#pragma once

#include <algorithm>
#include <vector>

#include "surefoot/v1/estimate.pb.h"

namespace surefoot::replay {

// Gathers the events that a session's estimates report, each once and as it was last reported.
class EventList {
 public:
  void Add(const google::protobuf::RepeatedPtrField<v1::Event>& reports) {
    for (const v1::Event& report : reports) {
      const auto open = std::ranges::find_if(open_, [&](size_t i) {
        return events_[i].code() == report.code() && events_[i].start() == report.start();
      });
      if (open != open_.end()) {
        events_[*open] = report;
        if (report.has_end()) open_.erase(open);
      } else if (events_.size() < kMostEvents) {
        if (!report.has_end()) open_.push_back(events_.size());
        events_.push_back(report);
      }
    }
  }

  // In the order in which they were first reported.
  const std::vector<v1::Event>& events() const { return events_; }

 private:
  // Keeps the memory flat on a long log in which a fault comes and goes.
  static constexpr size_t kMostEvents = 10'000;

  std::vector<v1::Event> events_;
  std::vector<size_t> open_;  // Places in `events_`.
};

}  // namespace surefoot::replay
