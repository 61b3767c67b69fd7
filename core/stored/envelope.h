// The bytes of a checkpoint: a version, the lasting fields, and the transient bytes with the mark
// of the build that wrote them.
#pragma once

#include <cstdint>
#include <exception>
#include <string>

#include "absl/status/statusor.h"
#include "core/base/archive.h"

namespace surefoot::stored {

// Raised when a reader of the version before would misread a lasting field. Adding a name does not.
inline constexpr uint32_t kCheckpointVersion = 2;

// A hash of the core's sources, which cmake/build_mark.cmake computes.
extern const char* const kBuildMark;

struct Envelope {
  base::Field lasting;
  std::string build_mark;  // Only a build with the same mark may read `transient`.
  base::TransientBytes transient;
};

// Version 1 does not say which of these it is.
enum class Stored : uint8_t { kPipeline, kOutput, kScore };

std::string SealEnvelope(const Envelope& envelope);

// Of any version so far. FAILED_PRECONDITION if a newer release wrote it, or else DATA_LOSS.
absl::StatusOr<Envelope> OpenEnvelope(const std::string& bytes, Stored what);

absl::Status FromNewerRelease(uint64_t version);
absl::Status Unreadable(const std::exception& error);

}  // namespace surefoot::stored
