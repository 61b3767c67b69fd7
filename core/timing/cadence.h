#pragma once

#include <array>

#include "core/base/archive.h"
#include "core/stamp.h"

namespace surefoot::timing {

// Learns a stream's period from the intervals between its stamps, through bursts and drop-outs.
//
// A gap and the short intervals that follow it are one cluster. However the samples bunch, a
// cluster's length over its count is the period; only a drop-out makes it longer.
class Cadence {
 public:
  void Add(Stamp interval);

  // No sensor is faster; stamps this close belong to a burst.
  static constexpr double kShortestPeriodS = 9e-5;

  // Zero until it is known.
  Stamp period() const { return Stamp(static_cast<int64_t>(period_s_ * 1e9)); }

  void Serialize(base::Archive archive) {
    archive.Transient(period_s_, gap_s_, span_s_, count_, clusters_s_);
  }

 private:
  void EndCluster();

  double period_s_ = 0;
  double gap_s_ = 0;
  double span_s_ = 0;
  int count_ = 0;
  std::array<double, 3> clusters_s_{};  // The periods of the last ones.
};

}  // namespace surefoot::timing
