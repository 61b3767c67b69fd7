#pragma once

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/stamp.h"

namespace surefoot::timing {

// Remembers a stream's last second, to tell a message that comes twice from a clock that has
// stepped back: the one repeats its values too. A `print` is any number that those values give.
class Echoes {
 public:
  void Add(Stamp stamp, double print) {
    while (!seen_.empty() && (seen_.back().stamp > stamp || seen_.front().stamp < stamp - kMemory))
      seen_.PopFront();
    seen_.PushBack({stamp, print});
  }

  bool Has(Stamp stamp, double print) const {
    size_t i = seen_.PartitionPoint([&](const Seen& seen) { return seen.stamp < stamp; });
    while (i < seen_.size() && seen_[i].stamp == stamp && seen_[i].print != print) ++i;
    return i < seen_.size() && seen_[i].stamp == stamp;
  }

  void Serialize(base::Archive archive) { archive.Transient(seen_); }

 private:
  static constexpr Stamp kMemory = std::chrono::seconds(1);
  struct Seen {
    Stamp stamp{};
    double print = 0;

    void Serialize(base::Archive archive) { archive.Transient(stamp, print); }
  };

  base::Ring<Seen> seen_;
};

}  // namespace surefoot::timing
