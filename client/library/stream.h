#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot {

struct StreamOptions {
  // What may wait to be sent or acknowledged. Send drops what does not fit, and scans first.
  size_t buffer_bytes = size_t{32} << 20;

  // Called with every response, in order, on the stream's own thread. A live stream goes on while
  // it is slow, and then gives it all that has come as one response, with the newest estimates.
  std::function<void(const v1::StreamResponse&)> on_response;

  // For a replay that needs no velocities or covariances; see StreamRequest in service.proto.
  bool poses_only = false;
};

// Feeds one session. When the connection breaks it connects again, for as long as it exists, and
// sends what the server lacks; no measurement is applied twice and no response comes twice. Only
// SendAndWait, Flush and Finish wait for the network, so a control loop may call all the rest.
// Thread safe. Destroying it cancels what has not been sent.
class Stream {
 public:
  using Options = StreamOptions;

  virtual ~Stream() = default;

  // Returns false, and counts a drop, if the buffer is full or the stream has ended.
  virtual bool Send(v1::Measurement measurement) = 0;

  // The newest estimate, or null before the first.
  virtual std::shared_ptr<const v1::Estimate> Latest() const = 0;

  // Likewise, with terrain.enabled. HeightAt in terrain.h reads it.
  virtual std::shared_ptr<const v1::Terrain> LatestTerrain() const = 0;

  virtual uint64_t dropped() const = 0;

  // Measurements that were sent, and then forgotten unacknowledged to make room. They are lost only
  // if the server then dies.
  virtual uint64_t unprotected() const = 0;

  virtual bool connected() const = 0;

  // Not ok once the server has ended the stream with an error.
  virtual absl::Status status() const = 0;

  // For replays: waits until the batches before it are on their way, and so never drops. This and
  // Finish give up with UNAVAILABLE after ClientOptions::patience without a sign of the server.
  virtual absl::Status SendAndWait(v1::StreamRequest batch) = 0;

  // Ends the session's input, and waits for the rest of its output.
  virtual absl::StatusOr<v1::Summary> Finish() = 0;

  // Waits until all that has been sent is used and stored, and its output has been delivered. The
  // session goes on. A scan still waits for the IMU to pass the end of its sweep.
  virtual absl::Status Flush() = 0;

  // How long ago the IMU sample of the newest estimate was sent. Nothing before the first.
  virtual std::optional<std::chrono::nanoseconds> Age() const = 0;
};

}  // namespace surefoot
