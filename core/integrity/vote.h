// Fault detection and exclusion: which sources, if any, explain the disagreements best by being
// wrong.
#pragma once

#include "absl/container/inlined_vector.h"
#include "core/integrity/cross_check.h"
#include "core/integrity/sources.h"

namespace surefoot::integrity {

struct Pair {
  bool Has(Sensor source) const { return a == source || b == source; }

  Sensor a = Sensor::kImu;
  Sensor b = Sensor::kImu;
  Disagreement disagreement;
};
using Pairs = absl::InlinedVector<Pair, 10>;

struct Verdict {
  Sources suspects;
  // Those of them whose blame no other source could take. The rest are suspects by their prior.
  Sources outvoted;

  void Serialize(base::Archive archive) {
    archive.Lasting("suspects", suspects);
    archive.Lasting("outvoted", outvoted);
  }
};

// The hypothesis that the set S is wrong costs
//
//   sum of chi² over the pairs outside S  -  2 sum over S of ln(fault probability),
//
// and the cheapest wins. The verdict `before` gives it hysteresis.
Verdict Vote(const Pairs& pairs, const Verdict& before);

}  // namespace surefoot::integrity
