#include "core/stored/envelope.h"

#include <bit>
#include <cereal/archives/binary.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "core/stored/missing_fields.h"
#include "core/stored/version1.h"

namespace cereal {

template <typename Stream>
void serialize(Stream& stream, surefoot::base::Field& field) {
  stream(field.name, field.reals, field.integers, field.texts, field.parts);
}

}  // namespace cereal

namespace surefoot::stored {

static_assert(std::endian::native == std::endian::little && sizeof(size_t) == 8,
              "checkpoints hold numbers as they are in memory");

std::string SealEnvelope(const Envelope& envelope) {
  std::ostringstream bytes;
  cereal::BinaryOutputArchive archive(bytes);
  archive(kCheckpointVersion, envelope.lasting, envelope.build_mark, envelope.transient.bytes);
  return std::move(bytes).str();
}

absl::StatusOr<Envelope> OpenEnvelope(const std::string& bytes, Stored what) try {
  std::istringstream stream(bytes);
  cereal::BinaryInputArchive archive(stream);
  uint32_t version = 0;
  archive(version);
  if (version > kCheckpointVersion) return FromNewerRelease(version);
  if (version == 0) return absl::DataLossError("its state has no version");
  Envelope envelope;
  if (version == 1) {
    ReadVersion1(std::string_view(bytes).substr(sizeof version), what,
                 base::Archive::Writing(envelope.lasting));
  } else {
    archive(envelope.lasting, envelope.build_mark, envelope.transient.bytes);
    if (stream.peek() != EOF) return absl::DataLossError("its state is too long");
  }
  if (what == Stored::kPipeline) AddMissingFields(envelope.lasting);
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

}  // namespace surefoot::stored
