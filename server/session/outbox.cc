#include "server/session/outbox.h"

#include "core/base/status.h"
#include "core/pipeline/checkpoint.h"
#include "proto/limits.h"
#include "server/convert/output.h"

namespace surefoot::session {
namespace {

constexpr size_t kPerResponse = 256;
constexpr size_t kScanCapacity = 32;
constexpr size_t kTerrainCapacity = 8;
constexpr size_t kLaneBytesPerResponse = size_t{256} << 10;

using convert::ToProto;
void ToProto(const std::string& warning, std::string& field) { field = warning; }

template <typename T, typename Field>
void Send(Lane<T>& lane, Field& field) {
  field.Clear();
  for (size_t bytes = 0; lane.unsent() > 0 && bytes < kLaneBytesPerResponse;) {
    lane.SendOne([&](const T& item) {
      ToProto(item, *field.Add());
      bytes += Lane<T>::Bytes(item);
    });
  }
}

}  // namespace

template <typename Self, typename Visit>
void Outbox::EachLane(Self& self, Visit visit) {
  visit(self.estimates_, &Output::estimates, 0);
  visit(self.smoothed_, &Output::smoothed, 1);
  visit(self.frame_changes_, &Output::frame_changes, 2);
  visit(self.scans_, &Output::scans, 3);
  visit(self.innovations_, &Output::innovations, 4);
  visit(self.warnings_, &Output::warnings, 5);
  visit(self.terrains_, &Output::terrains, proto::kServerInCursor + 1);
}

void Outbox::Take(Output& output) {
  EachLane(*this, [&](auto& lane, auto list, int) { lane.Take(output.*list); });
}

bool Outbox::full() const {
  return estimates_.unsent() >= kPerResponse || smoothed_.unsent() >= kLiveCapacity ||
         innovations_.unsent() >= kLiveCapacity || scans_.unsent() >= kScanCapacity ||
         terrains_.unsent() >= kTerrainCapacity;
}

bool Outbox::empty() const {
  size_t unsent = 0;
  EachLane(*this, [&](const auto& lane, auto, int) { unsent += lane.unsent(); });
  return unsent == 0;
}

size_t Outbox::bytes() const {
  size_t bytes = 0;
  EachLane(*this, [&]<typename T>(const Lane<T>& lane, auto, int) {
    bytes += (lane.end() - lane.begin()) * sizeof(T);
  });
  return bytes;
}

void Outbox::Shed(size_t estimates) {
  const auto keep = [](auto& lane, size_t count) {
    const size_t skipped = lane.Skip(count);
    if (skipped > 0) lane.Confirm(lane.sent());
    return skipped;
  };
  estimates_dropped_ += keep(estimates_, estimates);
  keep(smoothed_, kLiveCapacity);
  keep(frame_changes_, kLiveCapacity);
  keep(innovations_, kLiveCapacity);
  keep(scans_, kScanCapacity);
  keep(terrains_, 1);
}

void Outbox::Fill(v1::StreamResponse& response) {
  // An estimate is a dozen small messages, which are cheaper to overwrite than to allocate.
  const int count = static_cast<int>(std::min(estimates_.unsent(), kPerResponse));
  auto& estimates = *response.mutable_estimates();
  while (estimates.size() > count) spare_estimates_.emplace_back(estimates.ReleaseLast());
  for (; estimates.size() < count && !spare_estimates_.empty(); spare_estimates_.pop_back())
    estimates.AddAllocated(spare_estimates_.back().release());
  for (int i = 0; i < count; ++i) {
    estimates_.SendOne([&](const Estimate& estimate) {
      v1::Estimate& proto = i < estimates.size() ? estimates[i] : *estimates.Add();
      poses_only_ ? convert::PosesToProto(estimate, proto) : convert::ToProto(estimate, proto);
    });
  }
  Send(smoothed_, *response.mutable_smoothed());
  Send(frame_changes_, *response.mutable_frame_changes());
  Send(scans_, *response.mutable_scans());
  Send(innovations_, *response.mutable_innovations());
  Send(warnings_, *response.mutable_warnings());
  Send(terrains_, *response.mutable_terrains());
}

void Outbox::GetCursor(v1::Cursor& cursor) const {
  cursor.clear_counts();
  EachLane(*this,
           [&](const auto& lane, auto, int place) { SetCountAt(place, lane.sent(), cursor); });
}

void Outbox::Confirm(const v1::Cursor& cursor) {
  EachLane(*this, [&](auto& lane, auto, int place) { lane.Confirm(CountAt(cursor, place)); });
}

void Outbox::ConfirmAll() {
  EachLane(*this, [](auto& lane, auto, int) { lane.Confirm(lane.sent()); });
}

bool Outbox::Rewind(const v1::Cursor& cursor) {
  bool whole = true;
  EachLane(*this,
           [&](auto& lane, auto, int place) { whole &= lane.Rewind(CountAt(cursor, place)) == 0; });
  return whole;
}

void Outbox::StopSkipping() {
  EachLane(*this, [](auto& lane, auto, int) { lane.StopSkipping(); });
}

void Outbox::AssumeSent() {
  EachLane(*this, [](auto& lane, auto, int) { lane.Skip(0); });
}

Output Outbox::Save(v1::Checkpoint& checkpoint) const {
  Output output;
  EachLane(*this, [&](const auto& lane, auto list, int place) {
    lane.CopyTo(output.*list);
    SetCountAt(place, lane.begin(), *checkpoint.mutable_output_begin());
  });
  checkpoint.set_estimates_dropped(estimates_dropped_);
  return output;
}

absl::Status Outbox::Load(const v1::Checkpoint& checkpoint) {
  Output output;
  SUREFOOT_RETURN_IF_ERROR(pipeline::Unpack(checkpoint.output(), output));
  EachLane(*this, [&](auto& lane, auto, int place) {
    lane.StartAt(CountAt(checkpoint.output_begin(), place));
  });
  Take(output);
  estimates_dropped_ = checkpoint.estimates_dropped();
  return absl::OkStatus();
}

}  // namespace surefoot::session
