#include "server/storage/recordings.h"

#include "absl/strings/escaping.h"
#include "files/recording.h"
#include "proto/session_id.h"

namespace surefoot::storage {
namespace {

absl::Status NoRecording(const std::string& id) {
  return absl::NotFoundError(absl::StrCat(
      "there is no recording of '", absl::CHexEscape(id.substr(0, 2 * proto::kMaxIdLength)),
      "'. List the sessions; only a server with --state-dir records."));
}

bool InUse(const Store& store, const SessionKey& key) {
  return proto::IsId(key.id) && store.Folder(key).HoldsSession();
}

}  // namespace

absl::StatusOr<std::vector<std::filesystem::path>> RecordingFiles(const std::optional<Store>& store,
                                                                  const SessionKey& key) {
  if (!store) return NoRecording(key.id);
  std::optional<SessionFolder> folder;
  if (InUse(*store, key)) {
    folder = store->Folder(key);
  } else {
    for (const Store::Archived& each : store->Archive(key.owner)) {
      if (each.Is(key.id)) folder.emplace(each.path);
    }
  }
  if (!folder) return NoRecording(key.id);
  std::vector<std::filesystem::path> files;
  for (const uint32_t segment : folder->Segments()) files.push_back(folder->Segment(segment));
  if (std::error_code error; std::filesystem::exists(folder->path() / files::kRecordedMap, error))
    files.push_back(folder->path() / files::kRecordedMap);
  return files;
}

absl::StatusOr<int> EraseRecordings(const std::optional<Store>& store, const SessionKey& key) {
  if (!store) return NoRecording(key.id);
  if (InUse(*store, key))
    return absl::FailedPreconditionError(absl::StrCat(
        "session '", key.id, "' still needs its recording. Delete the session first."));
  int erased = 0;
  for (const Store::Archived& each : store->Archive(key.owner)) {
    if (!each.Is(key.id)) continue;
    std::error_code error;
    std::filesystem::remove_all(each.path, error);
    if (error)
      return absl::DataLossError(absl::StrCat("the recording cannot be removed (", error.message(),
                                              "). Check the server's state directory."));
    ++erased;
  }
  if (erased == 0) return NoRecording(key.id);
  return erased;
}

}  // namespace surefoot::storage
