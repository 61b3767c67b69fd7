// The records of an MCAP file, as https://mcap.dev/spec gives them.
#pragma once

#include <zlib.h>

#include <cstdint>
#include <string_view>

namespace surefoot::files::mcap {

enum Op : uint8_t {
  kHeader = 1,
  kFooter = 2,
  kSchema = 3,
  kChannel = 4,
  kMessage = 5,
  kChunk = 6,
  kMessageIndex = 7,
  kChunkIndex = 8,
  kAttachment = 9,
  kAttachmentIndex = 10,
  kStatistics = 11,
  kDataEnd = 15
};

inline constexpr uint64_t kHeadBytes = 9;  // An opcode and a length.

inline uint32_t Crc(std::string_view bytes) {
  return static_cast<uint32_t>(
      crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace surefoot::files::mcap
