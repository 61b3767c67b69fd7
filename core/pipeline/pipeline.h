#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/config.h"
#include "core/estimate.h"
#include "core/measurements.h"
#include "core/pipeline/scan_job.h"

namespace surefoot {

// Measurements in, estimates out: a deterministic function of the calls made to it. It has no
// threads and is not thread safe. After each call, run whatever TakeJob gives and Add its result.
class Pipeline {
 public:
  struct Options {
    // A live pipeline carries on while a scan is being registered, and drops scans that pile up.
    bool live = false;
    Stopwatch stopwatch = [] { return std::chrono::nanoseconds(); };
    // Without it no sensor is ever left out or diagnosed. That is only to measure what it costs.
    bool integrity = true;
  };

  static absl::StatusOr<std::unique_ptr<Pipeline>> Create(const Config& config, Options options);

  // A pipeline that carries on exactly as the one that was saved would have or, if another
  // build saved it, from the same estimate and with a new local map. `config` must be that one's.
  // The bytes are trusted, so guard them with a checksum where they are stored. Those of a newer
  // release are refused with FAILED_PRECONDITION.
  static absl::StatusOr<std::unique_ptr<Pipeline>> Restore(const Config& config, Options options,
                                                           const std::string& saved);

  virtual ~Pipeline() = default;

  // The order of a JointSample's values.
  virtual const std::vector<std::string>& joint_names() const = 0;

  // Each sensor's measurements must come in order of stamp, but one may lag behind another. A bad
  // one is skipped and counted. Not to be called while Waiting, or after Finish.
  virtual void Add(Measurement measurement) = 0;

  virtual std::optional<ScanJob> TakeJob() = 0;
  virtual void Add(ScanResult result) = 0;

  // Whether a job's result must be added before anything else.
  virtual bool Waiting() const = 0;

  // Ends the input. Once it is no longer Waiting, all the output is there.
  virtual void Finish() = 0;

  // What has come out since the caller last cleared it.
  virtual Output& output() = 0;

  virtual Summary summary() const = 0;

  // The whole state, as bytes. Not to be called while a scan's job is out.
  virtual std::string Save() const = 0;

  // The same in two halves. This one is quick, and the function gives the bytes, on any thread,
  // while the pipeline carries on. No job may run until it has. Call it once.
  virtual std::function<std::string()> SaveLater() const = 0;

  // Moves `world`, and never `odom`. Before the first estimate it waits for that one. Like Reset,
  // it may be called when Add may.
  virtual absl::Status SetPose(const PoseSetting& setting) = 0;

  // Starts the estimate afresh at the origin of `world`. `odom` carries on.
  virtual absl::Status Reset() = 0;

  // Takes the place of MapConfig::given. The robot is searched for in it, and `odom` carries on. A
  // map that was being made is dropped, and with MapConfig::build this one is added to.
  virtual absl::Status SetMap(SharedMap map) = 0;

  // Roughly the memory that grows with its input: its history, waiting scans and maps.
  virtual size_t HeldBytes() const = 0;

  // With MapConfig::build, the map so far. It never changes. Null before the first keyframe.
  virtual SharedMap map() const = 0;

  // MapConfig::given, or that of the last SetMap.
  virtual SharedMap given_map() const = 0;
};

// A map as the bytes of its file. Reading checks them, and any number of pipelines may share what
// it gives. A file of a newer release is refused with FAILED_PRECONDITION.
std::string WriteMap(const PlaceMap& map);
absl::StatusOr<SharedMap> ReadMap(std::string_view bytes);

}  // namespace surefoot
