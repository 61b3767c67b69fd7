#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/base/archive.h"
#include "core/estimate.h"
#include "core/model/belief.h"

namespace surefoot::model {

// How a belief follows from the one before it, which says whether hindsight reaches across.
enum class Link : uint8_t {
  kFollows,
  kInflated,  // It has been given more uncertainty, and perhaps another world frame.
  kBroken,
};

inline void SerializeLink(base::Archive archive, Link& link) {
  bool restarted = link != Link::kFollows;
  bool inflated = link == Link::kInflated;
  archive.Lasting("restarted", restarted);
  archive.Lasting("inflated", inflated);
  link = inflated ? Link::kInflated : restarted ? Link::kBroken : Link::kFollows;
}

// What the filter and the smoother have in common.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Takes the next step, whose stamp must be later than the last.
  virtual void Advance(const Step& step) = 0;

  virtual const Belief& Newest() const = 0;

  // The belief at the end of the step that holds `stamp`, if that step is still in the history.
  virtual std::optional<Belief> At(Stamp stamp) const = 0;

  // Applies a measurement at its own stamp, for which At must have a belief, and runs forward
  // again.
  virtual void Insert(const AidingMeasurement& aid) = 0;

  // Replaces a belief that came from At, forgets what led to it, and runs forward again.
  virtual void Restart(const Belief& belief, Link link) = 0;

  // Changes the steps of the last kRevisable, as far as it has them, and runs them again. It has
  // that many once it has been given a measurement by Insert, and until the next Restart.
  static constexpr Stamp kRevisable = std::chrono::seconds(4);
  virtual void Revise(const std::function<void(Step&)>& change) = 0;

  // Appends the smoothed states that have become final; at the `end` of the input, all of them.
  virtual void TakeSmoothed(bool end, std::vector<SmoothedState>& states) = 0;

  // Forgets the newest steps, in which it has diverged, so that those before them can be smoothed.
  // Only Newest and TakeSmoothed may be called afterwards.
  virtual void Abandon() = 0;

  // How many steps it holds.
  virtual size_t steps() const = 0;

  virtual std::shared_ptr<Estimator> Copy() const = 0;

  // With the steps that are still open, so that no late measurement and no smoothed state is lost.
  virtual void Serialize(base::Archive archive) = 0;
};

}  // namespace surefoot::model
