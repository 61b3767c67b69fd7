#pragma once

#include <cstdint>

#include "core/base/ring.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::session {

// The measurements that a session has accepted and not yet applied, each of them once.
class InputQueue {
 public:
  explicit InputQueue(uint64_t accepted) : accepted_(accepted) {}

  // The number of the last.
  uint64_t accepted() const { return accepted_; }

  // How many numbers the request leaves out, and how many of its measurements are new.
  uint64_t Missing(const v1::StreamRequest& request) const {
    return request.measurements().empty() ? 0 : std::max(First(request) - 1, accepted_) - accepted_;
  }
  int Fresh(const v1::StreamRequest& request) const {
    const uint64_t repeated = accepted_ - std::min(First(request) - 1, accepted_);
    return request.measurements_size() -
           static_cast<int>(std::min<uint64_t>(repeated, request.measurements_size()));
  }

  // Takes the request's measurements, leaving old ones in their place.
  void Take(v1::StreamRequest& request) {
    const int fresh = Fresh(request);
    if (fresh == 0) return;
    Batch& batch = batches_.Extend();
    batch.first = First(request);
    batch.next = request.measurements_size() - fresh;
    batch.measurements.Swap(request.mutable_measurements());
    accepted_ = batch.first + batch.measurements.size() - 1;
  }

  bool empty() const { return batches_.empty(); }
  size_t requests() const { return batches_.size(); }

  // Of its scans, which is nearly all.
  size_t bytes() const {
    size_t bytes = 0;
    for (size_t i = 0; i < batches_.size(); ++i) {
      for (const v1::Measurement& each : batches_[i].measurements)
        bytes += each.scan().points().size();
    }
    return bytes;
  }
  v1::Measurement& front() { return batches_.front().measurements[batches_.front().next]; }
  uint64_t front_sequence() const { return batches_.front().first + batches_.front().next; }

  void Pop() {
    Batch& batch = batches_.front();
    // Freed now, its memory is still in the cache for the next session that needs some.
    front().clear_kind();
    if (++batch.next == batch.measurements.size()) batches_.PopFront();
  }

  // Forgets the front and all behind it.
  void Refuse() {
    accepted_ = front_sequence() - 1;
    batches_ = {};
  }

 private:
  struct Batch {
    google::protobuf::RepeatedPtrField<v1::Measurement> measurements;
    uint64_t first = 0;
    int next = 0;
  };

  uint64_t First(const v1::StreamRequest& request) const {
    return request.sequence() == 0 ? accepted_ + 1 : request.sequence();
  }

  base::Ring<Batch> batches_;
  uint64_t accepted_;
};

}  // namespace surefoot::session
