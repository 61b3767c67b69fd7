#include "server/session/recovery.h"

#include "core/base/status.h"
#include "files/recording.h"
#include "proto/kinds.h"

namespace surefoot::session {
namespace {

class Recovery {
 public:
  Recovery(const storage::SessionFolder& folder, SharedMap map)
      : folder_(folder), map_(std::move(map)) {}

  absl::StatusOr<Recovered> Run() && {
    for (const std::filesystem::path& path : folder_.Checkpoints()) {
      const absl::Status status = Restore(path);
      if (status.ok()) break;
      if (absl::IsFailedPrecondition(status))
        return absl::FailedPreconditionError(
            absl::StrCat(path.filename().string(), ": ", status.message()));
      Note(path, absl::StrCat(status.message(),
                              ", so the session was rebuilt from what came before it."));
    }
    result_.next_segment = std::max(result_.next_segment, folder_.NewestSegment() + 1);
    uint32_t expected = first_segment_;
    for (const uint32_t segment : folder_.Segments()) {
      if (segment < first_segment_) continue;
      if (expected > 0 && segment > expected) NoteRemoved(expected);
      SUREFOOT_RETURN_IF_ERROR(Apply(segment));
      expected = segment + 1;
    }
    if (expected < result_.next_segment) NoteRemoved(expected);
    if (result_.estimation == nullptr) {
      return absl::DataLossError(
          "the session is stored, but none of its files can be read. Delete it, and create it "
          "again.");
    }
    Estimation& estimation = *result_.estimation;
    if (finished_ && !estimation.finished()) {
      estimation.Finish();
      Settle();
    }
    if (estimation.live()) estimation.outbox().AssumeSent();
    return std::move(result_);
  }

 private:
  absl::Status Restore(const std::filesystem::path& path) {
    SUREFOOT_ASSIGN_OR_RETURN(const v1::Checkpoint checkpoint, storage::SessionFolder::Read(path));
    SUREFOOT_ASSIGN_OR_RETURN(result_.estimation, Estimation::Restore(checkpoint, map_));
    first_segment_ = checkpoint.segment();
    offset_ = checkpoint.offset();
    result_.next_segment = first_segment_ + (offset_ > 0 ? 1 : 0);
    Settle();
    return absl::OkStatus();
  }

  absl::Status Apply(uint32_t segment) {
    const std::filesystem::path path = folder_.Segment(segment);
    absl::StatusOr<files::RecordingReader> reader = files::RecordingReader::Open(path);
    if (absl::IsNotFound(reader.status())) {
      Note(path, "its start is damaged, so it was left out.");
      return absl::OkStatus();
    }
    if (!reader.ok())
      return {reader.status().code(),
              absl::StrCat("the session's recording: ", reader.status().message())};
    if (result_.estimation == nullptr) {
      SUREFOOT_ASSIGN_OR_RETURN(result_.estimation, Estimation::Begin(reader->start(), map_));
      if (reader->sequence() > 0)
        Note(path, "nothing before it is left, so the estimate starts again there.");
    }
    Estimation& estimation = *result_.estimation;
    if (segment == first_segment_ && offset_ > 0) reader->Seek(offset_, estimation.applied());
    if (reader->sequence() > estimation.applied())
      Note(path, "measurements before it are missing.");

    absl::StatusOr<bool> more;
    for (v1::Measurement measurement; (more = reader->Next(measurement)).value_or(false);) {
      // A command that came beside the stream has the number of the measurement before it.
      const uint64_t first =
          estimation.applied() + (proto::IsCommand(measurement.kind_case()) ? 0 : 1);
      if (reader->sequence() < first || estimation.finished()) continue;
      // The first server went on only once it had room, so it had sent nearly all before this.
      estimation.outbox().AssumeSent();
      // It can only be malformed if the names of its joints were lost, which is noted below.
      estimation.Apply(reader->sequence(), measurement).IgnoreError();
      Settle();
    }
    if (reader->damaged() || !more.ok())
      Note(path, "it is torn or damaged. All that is whole in it was used.");
    finished_ = finished_ || reader->finished();
    return absl::OkStatus();
  }

  void Settle() const {
    Pipeline& pipeline = result_.estimation->pipeline();
    while (const std::optional<ScanJob> job = pipeline.TakeJob())
      pipeline.Add(job->Run(server::ThreadTime));
    result_.estimation->Collect();
  }

  void NoteRemoved(uint32_t segment) {
    Note(folder_.Segment(segment),
         "it has been removed, and what it recorded since the last checkpoint is lost. Leave "
         "removing files to --retain-gb and --retain-days.");
  }

  void Note(const std::filesystem::path& file, const std::string& what) {
    result_.damage.push_back(absl::StrCat("storage: ", file.filename().string(), ": ", what));
  }

  const storage::SessionFolder& folder_;
  const SharedMap map_;
  Recovered result_;
  uint32_t first_segment_ = 0;
  uint64_t offset_ = 0;
  bool finished_ = false;
};

}  // namespace

absl::StatusOr<Recovered> Recover(const storage::SessionFolder& folder, const SharedMap& map) {
  return Recovery(folder, map).Run();
}

}  // namespace surefoot::session
