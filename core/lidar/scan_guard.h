#pragma once

#include <algorithm>
#include <cstddef>

#include "core/base/archive.h"
#include "core/lidar/odometry.h"

namespace surefoot::lidar {

// Keeps scans that do not belong out of the map, and knows when to give the map up instead.
class ScanGuard {
 public:
  // Sets `result.rejection` if a scan has too few points to register.
  static bool HasEnough(size_t points, Registration& result) {
    if (points < kFewestPoints) result.rejection = "it has too few valid points";
    return result.rejection.empty();
  }

  // Sets `result.rejection` if the scan fits the map much worse than scans have lately.
  bool Admits(Registration& result) {
    if (result.rejection.empty() &&
        result.overlap < std::max(kLeastOverlap, kShareOfUsual * usual_overlap_)) {
      result.rejection = "it does not match the map";
    }
    if (!result.rejection.empty()) {
      ++misses_;
      return false;
    }
    misses_ = 0;
    usual_overlap_ += 0.3 * (result.overlap - usual_overlap_);
    return true;
  }

  // When scan after scan misses, it is the robot that is somewhere else.
  bool lost() const { return misses_ >= kMostMisses; }

  void Serialize(base::Archive archive) { archive.Transient(usual_overlap_, misses_); }

 private:
  static constexpr size_t kFewestPoints = 50;
  static constexpr double kLeastOverlap = 0.05;
  static constexpr double kShareOfUsual = 0.7;
  static constexpr int kMostMisses = 5;

  double usual_overlap_ = 0;
  int misses_ = 0;
};

}  // namespace surefoot::lidar
