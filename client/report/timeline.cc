#include "client/report/timeline.h"

#include "absl/strings/str_format.h"

namespace surefoot::report {
namespace {

// Finding the tilt takes a moment, and finding the robot in a map a few seconds.
constexpr double kLongestStartUpS = 10;
// A run is bad if it did not know where it was for this share of the time, or at its end.
constexpr double kMostLostShare = 0.1;

// Beyond these, stretches are joined to the one before, so that the page stays small.
constexpr size_t kMostStretches = 10'000;

// Rounded down, so that 100% means always. Only what never happened is 0%.
std::string Percent(double share) {
  if (share <= 0) return "0%";
  return share < 0.001 ? "under 0.1%"
                       : absl::StrFormat("%.1f%%", std::floor(1000 * share + 1e-6) / 10);
}

}  // namespace

void Timeline::Stretches::Add(double time, bool is_so) {
  if (is_so && !open && spans.size() < kMostStretches) spans.emplace_back(time, time);
  if (is_so || open) spans.back().second = time;
  open = is_so;
}

double Timeline::Stretches::Seconds(double from) const {
  double sum = 0;
  for (const auto& [start, end] : spans) sum += std::max(end - std::max(start, from), 0.);
  return sum;
}

void Timeline::Add(double time, const v1::Estimate& estimate) {
  now_ = time;
  stamp_ = Stamp(estimate.stamp_ns());
  untrusted_.Add(time, !estimate.trusted());
  lost_.Add(time, !estimate.valid().world());
  off_map_.Add(time, estimate.health().map().state() == v1::MapHealth::OFF_MAP);
  AddEvents(estimate.events());
}

void Timeline::Finish(const v1::Summary& summary) { AddEvents(summary.events()); }

void Timeline::AddEvents(const google::protobuf::RepeatedPtrField<v1::Event>& reports) {
  if (reports.empty()) return;
  events_.Add(reports);
  // A stamp from before a step of the clock says nothing of the time since.
  const auto time_of = [&](int64_t stamp_ns) {
    const double time = now_ + surefoot::Seconds(Stamp(stamp_ns) - stamp_);
    return time >= 0 && time <= now_ ? time : now_;
  };
  const std::vector<v1::Event>& all = events_.events();
  while (times_.size() < all.size()) {
    open_.push_back(times_.size());
    times_.emplace_back(time_of(all[times_.size()].start()), std::nullopt);
  }
  std::erase_if(open_, [&](size_t i) {
    if (all[i].has_end()) times_[i].second = std::max(time_of(all[i].end()), times_[i].first);
    return all[i].has_end();
  });
}

std::vector<Episode> Timeline::episodes() const {
  std::vector<Episode> episodes;
  for (const auto& [start, end] : untrusted_.spans)
    episodes.push_back({Episode::Kind::kUntrusted, start, end, "not trusted",
                        "A part of the estimate was not valid."});
  for (const auto& [start, end] : off_map_.spans)
    episodes.push_back({Episode::Kind::kOffMap, start, end, "off the map",
                        "No scan fitted the map, so the pose drifted."});
  for (size_t i = 0; i < times_.size(); ++i) {
    const v1::Event& event = events_.events()[i];
    episodes.push_back({Episode::Kind::kEvent, times_[i].first, times_[i].second.value_or(now_),
                        event.code(), event.text()});
  }
  return episodes;
}

double Timeline::StartUpSeconds() const {
  if (untrusted_.spans.empty() || untrusted_.spans.front().first > 0) return 0;
  const double end = untrusted_.spans.front().second;
  return end < std::min(kLongestStartUpS, now_ / 2) ? end : 0;
}

void Timeline::Judge(Page& page) const {
  const double whole_s = std::max(now_, 1e-9);
  const double start_up_s = StartUpSeconds();
  page.figures.push_back({"Trusted", Percent(1 - untrusted_.Seconds(0) / whole_s)});
  if (untrusted_.Seconds(start_up_s) > 0 || untrusted_.open) {
    const bool is_bad = lost_.open || lost_.Seconds(start_up_s) > kMostLostShare * whole_s;
    page.level = std::max(page.level, is_bad ? Page::Level::kBad : Page::Level::kDoubtful);
    page.verdict = absl::StrCat("It was not to be trusted for ",
                                Percent(untrusted_.Seconds(0) / whole_s), " of the time",
                                untrusted_.open ? ", and not at the end. " : ". ", page.verdict);
  }
  if (!off_map_.spans.empty()) {
    page.level = std::max(page.level, Page::Level::kDoubtful);
    absl::StrAppend(&page.verdict, " It was off its map for ",
                    Percent(off_map_.Seconds(0) / whole_s), " of the time, and drifted there.");
  }
}

}  // namespace surefoot::report
