// The bytes of a checkpoint: a version, the hand-over, and the exact part with its mark.
#pragma once

#include <cstdint>
#include <exception>
#include <string>

#include "absl/status/statusor.h"
#include "core/base/fields.h"

namespace surefoot {

// Raised when a reader of the version before would misread the hand-over. Adding a name does not.
inline constexpr uint32_t kCheckpointVersion = 2;

struct Envelope {
  Field hand_over;
  std::string layout;  // Only code with the same mark may read `exact`.
  std::string exact;
};

// Version 1 does not say which of these it is.
enum class Stored : uint8_t { kPipeline, kOutput, kScore };

std::string SealEnvelope(const Envelope& envelope);

// Of any version so far. FAILED_PRECONDITION if a newer release wrote it, or else DATA_LOSS.
absl::StatusOr<Envelope> OpenEnvelope(const std::string& bytes, Stored what);

absl::Status FromNewerRelease(uint64_t version);
absl::Status Unreadable(const std::exception& error);

}  // namespace surefoot
