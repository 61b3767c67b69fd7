#pragma once

#include <optional>

#include "client/replay/event_list.h"
#include "client/report/page.h"
#include "core/stamp.h"

namespace surefoot::report {

// When a run was not trusted or off its map, and its events, in the page's seconds.
class Timeline {
 public:
  void Add(double time, const v1::Estimate& estimate);

  // The events that no estimate has reported.
  void Finish(const v1::Summary& summary);

  std::vector<Episode> episodes() const;

  // Adds to the verdict, its level and the figures.
  void Judge(Page& page) const;

 private:
  // The stretches of time in which something was so.
  struct Stretches {
    void Add(double time, bool is_so);
    double Seconds(double from) const;

    std::vector<std::pair<double, double>> spans;
    bool open = false;
  };

  void AddEvents(const google::protobuf::RepeatedPtrField<v1::Event>& reports);

  // The first stretch without trust, if it is no more than a start-up.
  double StartUpSeconds() const;

  double now_ = 0;
  Stamp stamp_{};  // That stands for `now_`.
  Stretches untrusted_;
  Stretches lost_;  // `world` was not valid.
  Stretches off_map_;
  replay::EventList events_;
  // For each of those: its start, and its end once it has one.
  std::vector<std::pair<double, std::optional<double>>> times_;
  std::vector<size_t> open_;
};

}  // namespace surefoot::report
