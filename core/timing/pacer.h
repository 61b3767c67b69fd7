#pragma once

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/health/monitor.h"
#include "core/timing/cadence.h"
#include "core/timing/timed.h"

namespace surefoot::timing {

// Spreads out the samples of a fast stream that were stamped on arrival, in bursts.
//
// A sample that comes on time passes at once. One that comes after a gap waits for those right
// behind it: if they fill the gap it was a burst, and if they do not it was a drop-out.
class Pacer {
 public:
  // Appends to `out` whatever can now be timed. Stamps must not run backwards.
  void Add(Timed&& sample, base::Ring<Timed>& out, health::Monitor& monitor);

  // Stops waiting. At the `end` of the input, the last burst may be short.
  void Flush(base::Ring<Timed>& out, health::Monitor& monitor, bool end = false);

  // Whether a sample waits for which no other is to be expected by `now`.
  bool Overdue(Stamp now) const {
    return !held_.empty() &&
           now - *newest_ > std::min<Stamp>(3 * period(), std::chrono::milliseconds(6));
  }

  // If one sample waits whose stamp is later than this, and none that has passed, it was a wild
  // stamp. Takes it back, and returns true.
  bool Retract(Stamp stamp);

  // Whether several samples may share a stamp just now.
  bool bursting() const { return !held_.empty() || burst_ > 1; }

  // Whether spreading samples out has taken them further past this stamp than any burst explains.
  // Then the stream's clock has stopped.
  bool Outruns(Stamp stamp) const;

  Stamp period() const { return cadence_.period(); }
  bool fast() const;
  // The stamp of the last sample that was added.
  const std::optional<Stamp>& newest() const { return newest_; }
  // Counts a sample with that same stamp, which is not added.
  void CountRepeat() { cadence_.Add(Stamp()); }

  void Serialize(base::Archive archive) {
    archive.Lasting("held", held_);
    archive.Lasting("newest", newest_);
    archive.Lasting("passed", passed_);
    archive.Transient(cadence_, step_, burst_, bursts_, run_began_, run_samples_, run_bursts_);
  }

 private:
  void Steer(Stamp last_end, Stamp gap);
  void Pass(Timed&& sample, Stamp stamp, base::Ring<Timed>& out);

  Cadence cadence_;
  base::Ring<Timed> held_;
  std::optional<Stamp> newest_;
  Stamp passed_{};    // The steady stamp of the last sample that passed.
  size_t burst_ = 0;  // How many passed together with it.
  Stamp step_{};      // Between the samples of this burst.
  int bursts_ = 0;
  // A run of bursts, with no drop-out in it, measures the period far better than one does.
  Stamp run_began_{};
  int64_t run_samples_ = 0;
  int64_t run_bursts_ = 0;
};

}  // namespace surefoot::timing
