#pragma once

#include <cstdint>
#include <optional>

#include "core/base/hand_over.h"
#include "core/types.h"

namespace surefoot {

// Decides which fixes to believe. It cannot lock GPS out for ever.
class FixGate {
 public:
  enum class Verdict : uint8_t {
    kUse,
    kReject,
    kRelock,  // The fixes have disagreed for so long that it is the estimate that must be wrong.
  };

  // `miss` is the fix less its prediction, and a `test_ratio` above 1 fails the chi-square test.
  Verdict Judge(Stamp stamp, const Vector3& miss, double test_ratio);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(last_fix_, dispute_);
  }
  void HandOver(Fields fields) {
    fields("last_fix", last_fix_);
    fields("dispute", dispute_);
  }

 private:
  struct Dispute {
    Stamp until{};
    Vector3 miss = Vector3::Zero();

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(until, miss);
    }
    void HandOver(Fields fields) {
      fields("until", until);
      fields("miss", miss);
    }
  };

  std::optional<Stamp> last_fix_;
  std::optional<Dispute> dispute_;
};

}  // namespace surefoot
