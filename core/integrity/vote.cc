#include "core/integrity/vote.h"

namespace surefoot::integrity {
namespace {

// In units of chi²: a likelihood ratio of about 1,000. Evidence of this much is decisive, and a
// verdict stands until this much speaks against it.
constexpr double kDecisive = 14;

double Unexplained(const Pairs& pairs, Sources suspects) {
  double chi2 = 0;
  for (const Pair& pair : pairs) {
    if (!suspects.Has(pair.a) && !suspects.Has(pair.b)) chi2 += pair.disagreement.chi2();
  }
  return chi2;
}

double Cost(const Pairs& pairs, Sources suspects, Sources outvoted) {
  double cost = Unexplained(pairs, suspects);
  for (const Sensor source : kAllSensors) {
    if (!suspects.Has(source)) continue;
    cost -= 2 * std::log(kSources[source].fault_probability);
    // The IMU shows who was wrong only while a fault sets in, so that evidence must be remembered.
    if (outvoted.Has(source)) cost -= kDecisive;
  }
  return cost;
}

// Whether the disagreements are much less well explained with any other source in its place.
bool IsOutvoted(const Pairs& pairs, Sources suspects, Sensor suspect) {
  return std::ranges::all_of(kAllSensors, [&](Sensor other) {
    Sources swapped = suspects;
    swapped.Set(suspect, false);
    swapped.Set(other);
    return other == suspect ||
           Unexplained(pairs, swapped) > Unexplained(pairs, suspects) + kDecisive;
  });
}

}  // namespace

Verdict Vote(const Pairs& pairs, const Verdict& before) {
  const double as_is = Unexplained(pairs, {});
  // No hypothesis could be cheaper than that.
  if (as_is < kDecisive / 2) return {};
  Sources candidates = before.outvoted;
  for (const Pair& pair : pairs) {
    candidates.Set(pair.a);
    candidates.Set(pair.b);
  }
  Sources best(1);
  for (unsigned bits = 2; bits <= candidates.bits(); ++bits) {
    if ((bits & ~candidates.bits()) != 0) continue;
    if (Cost(pairs, Sources(bits), before.outvoted) < Cost(pairs, best, before.outvoted))
      best = Sources(bits);
  }
  if (as_is < Cost(pairs, best, {}) - (before.suspects.empty() ? 0 : kDecisive)) return {};
  Verdict verdict = {best};
  for (const Sensor source : kAllSensors) {
    verdict.outvoted.Set(source, best.Has(source) && (before.outvoted.Has(source) ||
                                                      IsOutvoted(pairs, best, source)));
  }
  return verdict;
}

}  // namespace surefoot::integrity
