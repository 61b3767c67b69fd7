#include "server/outbox.h"

#include <algorithm>
#include <iterator>

#include "server/convert/output.h"

namespace surefoot {
namespace {

constexpr size_t kPerResponse = 256;
constexpr size_t kLiveCapacity = 2000;
constexpr size_t kScanCapacity = 32;

template <typename T>
void Append(std::vector<T>& from, std::deque<T>& to) {
  std::ranges::move(from, std::back_inserter(to));
}

template <typename T>
void KeepNewest(size_t count, std::deque<T>& items) {
  while (items.size() > count) items.pop_front();
}

template <typename T, typename Field>
void Send(size_t most, std::deque<T>& items, Field& field) {
  field.Clear();
  for (; most > 0 && !items.empty(); --most, items.pop_front())
    ToProto(items.front(), *field.Add());
}

}  // namespace

void Outbox::Take(Output& output) {
  for (Estimate& estimate : output.estimates) estimates_.Extend() = std::move(estimate);
  Append(output.smoothed, smoothed_);
  Append(output.frame_changes, frame_changes_);
  Append(output.scans, scans_);
  Append(output.innovations, innovations_);
  Append(output.warnings, warnings_);
  output.Clear();
}

bool Outbox::full() const {
  return estimates_.size() >= kPerResponse || smoothed_.size() >= kLiveCapacity ||
         innovations_.size() >= kLiveCapacity || scans_.size() >= kScanCapacity;
}

bool Outbox::empty() const {
  return estimates_.empty() && smoothed_.empty() && frame_changes_.empty() && scans_.empty() &&
         innovations_.empty() && warnings_.empty();
}

void Outbox::Shed() {
  for (; estimates_.size() > kLiveCapacity; ++estimates_dropped_) estimates_.PopFront();
  KeepNewest(kLiveCapacity, smoothed_);
  KeepNewest(kLiveCapacity, frame_changes_);
  KeepNewest(kLiveCapacity, innovations_);
  KeepNewest(kScanCapacity, scans_);
}

void Outbox::Fill(v1::StreamResponse& response) {
  // An estimate is a dozen small messages, which are cheaper to overwrite than to allocate.
  const int count = static_cast<int>(std::min(estimates_.size(), kPerResponse));
  while (response.estimates_size() > count) response.mutable_estimates()->RemoveLast();
  for (int i = 0; i < count; ++i, estimates_.PopFront()) {
    ToProto(estimates_.front(), i < response.estimates_size() ? *response.mutable_estimates(i)
                                                              : *response.add_estimates());
  }
  Send(kLiveCapacity, smoothed_, *response.mutable_smoothed());
  Send(frame_changes_.size(), frame_changes_, *response.mutable_frame_changes());
  Send(kScanCapacity, scans_, *response.mutable_scans());
  Send(kLiveCapacity, innovations_, *response.mutable_innovations());
  response.mutable_warnings()->Assign(warnings_.begin(), warnings_.end());
  warnings_.clear();
}

}  // namespace surefoot
