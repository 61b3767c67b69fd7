#include "server/session/audience.h"

#include "absl/strings/str_cat.h"
#include "proto/geometry.h"
#include "server/convert/output.h"
#include "server/scheduling.h"

namespace surefoot::session {
namespace {

constexpr std::chrono::seconds kViewLasts(5);

// A kilometre of path, and a few seconds of the rest.
constexpr double kTrailStepM = 0.5;
constexpr size_t kTrailLength = 2000;
constexpr std::chrono::milliseconds kMomentPeriod(20);
constexpr size_t kRecentLength = 128;
constexpr size_t kScans = 8;
constexpr size_t kPointsOfAScan = 1500;
constexpr std::chrono::milliseconds kTerrainPeriod(500);

}  // namespace

absl::Status Audience::Admit(const std::shared_ptr<Watcher>& watcher) {
  std::erase_if(watchers_, [](const auto& other) { return other.expired(); });
  if (watchers_.size() >= kMaxWatchers)
    return absl::ResourceExhaustedError(
        absl::StrCat("the session already has ", kMaxWatchers, " watchers. Close one."));
  watchers_.push_back(watcher);
  return absl::OkStatus();
}

void Audience::Take(const Output& output) {
  if (!watchers_.empty())
    unshown_.insert(unshown_.end(), output.estimates.begin(), output.estimates.end());
  const bool is_viewed = viewed();
  for (const Estimate& estimate : output.estimates) Remember(estimate, is_viewed);
  if (!is_viewed) return;
  for (const Innovation& innovation : output.innovations)
    convert::ToProto(innovation, Append(innovations_, kRecentLength));
  for (const Terrain& terrain : output.terrains) {
    if (!terrains_.empty() &&
        std::chrono::abs(terrain.stamp - Stamp(terrains_.back().item.stamp_ns())) < kTerrainPeriod)
      continue;
    convert::ToProto(terrain, Append(terrains_, 1));
    terrains_.back().item.clear_deviation();
  }
  for (ScanReport scan : output.scans) {
    const size_t stride = scan.points.size() / kPointsOfAScan + 1;
    for (size_t i = 0; i * stride < scan.points.size(); ++i)
      scan.points[i] = scan.points[i * stride];
    scan.points.resize(scan.points.size() / stride);
    scan.cloud.clear();
    convert::ToProto(scan, Append(scans_, kScans));
  }
}

template <typename T>
T& Audience::Append(base::Ring<Numbered<T>>& ring, size_t capacity) {
  if (ring.size() == capacity) ring.PopFront();
  ring.Extend().number = ++count_;
  ring.back().item.Clear();
  return ring.back().item;
}

void Audience::Remember(const Estimate& estimate, bool viewed) {
  const auto append = [&](Moments& moments, size_t capacity) -> v1::View::Moment& {
    v1::View::Moment& moment = Append(moments, capacity);
    moment.set_stamp_ns(estimate.stamp.count());
    moment.set_frame(estimate.frame);
    moment.set_trusted(estimate.trusted);
    proto::ToProto(estimate.world_from_body, *moment.mutable_world());
    return moment;
  };
  const Pose& pose = estimate.world_from_body;
  if (!trail_end_ || (pose.position - *trail_end_).squaredNorm() > Square(kTrailStepM)) {
    trail_end_ = pose.position;
    append(trail_, kTrailLength);
  }
  if (!viewed ||
      (!recent_.empty() &&
       std::chrono::abs(estimate.stamp - Stamp(recent_.back().item.stamp_ns())) < kMomentPeriod))
    return;
  v1::View::Moment& moment = append(recent_, kRecentLength);
  proto::ToProto(pose.rotation.transpose() * estimate.velocity, *moment.mutable_body_velocity());
  moment.set_leg_innovation(estimate.leg_innovation_m);
  for (int i = 0; i < estimate.foot_count; ++i) {
    const auto& [x, y, z] = estimate.foot_positions[i];
    moment.add_feet(convert::ToProto(estimate.feet[i]));
    proto::ToProto(Vector3(x, y, z), *moment.add_foot_positions());
  }
}

void Audience::Show() {
  if (unshown_.empty()) return;
  std::erase_if(watchers_, [&](const std::weak_ptr<Watcher>& weak) {
    const std::shared_ptr<Watcher> watcher = weak.lock();
    if (watcher != nullptr) watcher->See(unshown_, false);
    return watcher == nullptr;
  });
  unshown_.clear();
}

void Audience::ShowAgain(const Estimate& estimate) {
  for (const auto& weak : watchers_) {
    if (const std::shared_ptr<Watcher> watcher = weak.lock()) watcher->See({&estimate, 1}, true);
  }
}

void Audience::End(const absl::Status& status) {
  Show();
  for (const auto& weak : std::exchange(watchers_, {})) {
    if (const std::shared_ptr<Watcher> watcher = weak.lock()) watcher->End(status);
  }
}

bool Audience::viewed() const {
  return viewed_at_ && server::SteadyNow() - *viewed_at_ < kViewLasts;
}

void Audience::Fill(uint64_t after, v1::View& view) {
  if (!viewed()) {
    recent_.Clear();
    scans_.Clear();
    innovations_.Clear();
    terrains_.Clear();
  }
  viewed_at_ = server::SteadyNow();
  // A number from before a restart of the server.
  if (after > count_) after = 0;
  const auto copy = [&](const auto& ring, uint64_t before, auto& field) {
    for (size_t i = ring.PartitionPoint([&](const auto& each) { return each.number <= after; });
         i < ring.size() && ring[i].number < before; ++i)
      *field.Add() = ring[i].item;
  };
  const uint64_t end = count_ + 1;
  copy(trail_, recent_.empty() ? end : recent_.front().number, *view.mutable_moments());
  copy(recent_, end, *view.mutable_moments());
  copy(scans_, end, *view.mutable_scans());
  copy(innovations_, end, *view.mutable_innovations());
  if (!terrains_.empty() && terrains_.back().number > after)
    *view.mutable_terrain() = terrains_.back().item;
  view.set_until(count_);
}

}  // namespace surefoot::session
