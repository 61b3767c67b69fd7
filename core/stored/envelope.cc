#include "core/stored/envelope.h"

#include <bit>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "core/base/containers.h"
#include "core/stored/version1.h"

namespace surefoot {

static_assert(std::endian::native == std::endian::little && sizeof(size_t) == 8,
              "checkpoints hold numbers as they are in memory");

template <typename Archive>
void Serialize(Archive& archive, Field& field) {
  archive(field.name, field.reals, field.integers, field.texts, field.parts);
}

std::string SealEnvelope(const Envelope& envelope) {
  std::ostringstream bytes;
  cereal::BinaryOutputArchive archive(bytes);
  archive(kCheckpointVersion, envelope.hand_over, envelope.layout, envelope.exact);
  return std::move(bytes).str();
}

absl::StatusOr<Envelope> OpenEnvelope(const std::string& bytes, Stored what) try {
  std::istringstream stream(bytes);
  cereal::BinaryInputArchive archive(stream);
  uint32_t version = 0;
  archive(version);
  if (version > kCheckpointVersion) return FromNewerRelease(version);
  Envelope envelope;
  if (version == 1) {
    ReadVersion1(std::string_view(bytes).substr(sizeof version), what,
                 Fields::Writing(envelope.hand_over));
    return envelope;
  }
  if (version == 0) return absl::DataLossError("its state has no version");
  archive(envelope.hand_over, envelope.layout, envelope.exact);
  if (stream.peek() != EOF) return absl::DataLossError("its state is too long");
  return envelope;
} catch (const std::exception& error) {
  return Unreadable(error);
}

absl::Status FromNewerRelease(uint64_t version) {
  return absl::FailedPreconditionError(absl::StrCat("its state has version ", version,
                                                    ", and this release reads up to ",
                                                    kCheckpointVersion, ". Upgrade Surefoot."));
}

absl::Status Unreadable(const std::exception& error) {
  return absl::DataLossError(absl::StrCat("its state cannot be read (", error.what(), ")"));
}

}  // namespace surefoot
