// A session's input as MCAP. docs/formats.md describes the files.
#pragma once

#include <filesystem>
#include <memory>

#include "files/container.h"
#include "files/mcap_writer.h"
#include "surefoot/v1/storage.pb.h"

namespace surefoot::files {

inline constexpr uint32_t kRecordingVersion = 1;

// Beside the files of a session that was given a map.
inline constexpr const char* kRecordedMap = "map.sfmap";

// A file holds only the low half of a sequence number, so they must not leap further than this.
inline constexpr uint64_t kMaxSequenceLeap = uint64_t{1} << 30;

absl::StatusOr<McapWriter> CreateRecording(const std::filesystem::path& path,
                                           const v1::RecordingStart& start);
void Record(uint64_t sequence, const v1::Measurement& measurement, McapChunk& chunk);
void RecordFinish(uint64_t sequence, int64_t stamp_ns, McapChunk& chunk);

// Reads one file of a recording, in the order in which the session took it.
class RecordingReader {
 public:
  // NOT_FOUND if the file is not a recording.
  static absl::StatusOr<RecordingReader> Open(const std::filesystem::path& path);

  const v1::RecordingStart& start() const { return start_; }

  // Goes to what McapWriter::size was when `sequence` was the last number written.
  void Seek(uint64_t position, uint64_t sequence);

  // Returns false at the end. Chunks that are torn or fail their checksum are passed over.
  absl::StatusOr<bool> Next(v1::Measurement& measurement);

  uint64_t sequence() const { return sequence_; }  // Of the last measurement.
  uint64_t position() const { return position_; }

  // These tell of what has been read so far.
  bool finished() const { return finished_; }
  bool damaged() const { return damaged_; }

 private:
  explicit RecordingReader(std::unique_ptr<Container> file) : file_(std::move(file)) {}

  absl::Status Load(uint64_t position);

  std::unique_ptr<Container> file_;
  v1::RecordingStart start_;
  std::unique_ptr<MessageBlock> block_;
  size_t next_ = 0;  // In the block.
  uint64_t position_ = 0;
  uint64_t sequence_ = 0;
  bool finished_ = false;
  bool damaged_ = false;
};

}  // namespace surefoot::files
